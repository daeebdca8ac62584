package checkpoint

import (
	"archive/tar"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"

	"golang.org/x/sys/unix"
)

var errNotFolder = errors.New("is not a folder")

// folder is an open folder of the tree that is being restored.
type folder struct {
	path string
	root *os.Root
	// file is the same folder, for the calls that os.Root lacks.
	file *os.File
	// found is the folder as it was, and header as it shall be. Without a header, it is left as it was found.
	found  fs.FileInfo
	header *tar.Header
}

// cursor holds open the folders from the root down to one of them. It never follows a link, not even one that stays
// inside the root, since that could lead into a skipped mount. A folder gets its mode and its time when the cursor
// leaves it, because writing in it needs the one and changes the other.
type cursor struct {
	scope   *scope
	buffer  []byte
	folders []*folder
}

func newCursor(s *scope, buffer []byte) (*cursor, error) {
	root, err := os.OpenRoot(s.root)
	if err != nil {
		return nil, err
	}
	found, err := root.Stat(".")
	if err != nil {
		return nil, errors.Join(err, root.Close())
	}
	c := &cursor{scope: s, buffer: buffer}
	return c, c.push(".", root, found)
}

func (c *cursor) current() *folder {
	return c.folders[len(c.folders)-1]
}

// moveTo makes a folder the current one, and creates it if it is missing.
func (c *cursor) moveTo(target string) error {
	for at := c.current().path; at != "." && !strings.HasPrefix(target+"/", at+"/"); at = c.current().path {
		if err := c.leave(); err != nil {
			return err
		}
	}
	if target == "." {
		return nil
	}
	depth := len(c.folders) - 1
	for _, name := range strings.Split(target, "/")[depth:] {
		if err := c.enter(name); err != nil {
			return err
		}
	}
	return nil
}

// enter moves to an entry of the current folder.
func (c *cursor) enter(name string) error {
	parent := c.current()
	target := path.Join(parent.path, name)
	writable := c.scope.covers(target)
	found, err := parent.root.Lstat(name)
	if errors.Is(err, fs.ErrNotExist) && writable {
		if err := parent.root.Mkdir(name, 0o755); err != nil {
			return err
		}
		found, err = parent.root.Lstat(name)
	}
	if err != nil {
		return err
	}
	if !found.IsDir() {
		return fmt.Errorf("/%s %w", target, errNotFolder)
	}
	if writable && unix.Faccessat(int(parent.file.Fd()), name, unix.R_OK|unix.W_OK|unix.X_OK, 0) != nil {
		_ = parent.root.Chmod(name, found.Mode()|0o700) // Another user's folder may still allow what is needed.
	}
	root, err := parent.root.OpenRoot(name)
	if err != nil {
		return err
	}
	return c.push(target, root, found)
}

func (c *cursor) push(target string, root *os.Root, found fs.FileInfo) error {
	file, err := root.Open(".")
	if err != nil {
		return errors.Join(err, root.Close())
	}
	c.folders = append(c.folders, &folder{path: target, root: root, file: file, found: found})
	return nil
}

// leave finishes the current folder, and moves to its parent.
func (c *cursor) leave() error {
	f := c.current()
	c.folders = c.folders[:len(c.folders)-1]
	defer f.root.Close()
	defer f.file.Close()
	if !c.scope.covers(f.path) {
		return nil
	}
	if err := f.finish(c.buffer); err != nil {
		return fmt.Errorf("finishing %s: %w", path.Join("/", f.path), err)
	}
	return nil
}

func (c *cursor) close() error {
	var err error
	for len(c.folders) > 0 {
		err = errors.Join(err, c.leave())
	}
	return err
}

func (f *folder) finish(buffer []byte) error {
	if f.header != nil {
		if err := setModTime(f.file, ".", f.header.ModTime); err != nil {
			return err
		}
		return restoreMetadata(f.file, f.header, buffer)
	}
	// A call that changes nothing would still make the folder a part of the next checkpoint.
	now, err := f.file.Stat()
	if err == nil && !now.ModTime().Equal(f.found.ModTime()) {
		err = setModTime(f.file, ".", f.found.ModTime())
	}
	if err == nil && now.Mode() != f.found.Mode() {
		err = f.file.Chmod(f.found.Mode())
	}
	return err
}

// names returns the names in the folder.
func (f *folder) names() ([]string, error) {
	file, err := f.root.Open(".")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return file.Readdirnames(0)
}

// remove removes an entry of the current folder with all that it holds, except for mounts and the way to them.
func (c *cursor) remove(name string) error {
	parent := c.current()
	target := path.Join(parent.path, name)
	if c.scope.isBorder(target) {
		return nil
	}
	err := parent.root.Remove(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if !errors.Is(err, unix.ENOTEMPTY) {
		return err
	}
	if err := c.enter(name); err != nil {
		return err
	}
	children, err := c.current().names()
	for _, child := range children {
		if err == nil {
			err = c.remove(child)
		}
	}
	if err := errors.Join(err, c.leave()); err != nil || c.scope.holdsBorder(target) {
		return err
	}
	return parent.root.Remove(name)
}
