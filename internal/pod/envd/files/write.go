package files

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"helm-sandbox/internal/pod/envd/account"
)

// maxStagedInMemory is the size up to which a file's new content waits in memory rather than on disk.
const maxStagedInMemory = 64 << 10

// fileWrite is one file to be written.
type fileWrite struct {
	user     account.User
	path     string
	content  io.Reader
	metadata map[string]string
}

// writtenFile describes a file in the reply to a write.
type writtenFile struct {
	Name     string            `json:"name"`
	Path     string            `json:"path"`
	Type     string            `json:"type"`
	Metadata map[string]string `json:"metadata,omitempty"`
}

// write makes or replaces a file. If the content breaks off or does not fit, the file is left as it was.
func (s *Service) write(w fileWrite) (writtenFile, error) {
	info, err := os.Stat(w.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = w.create()
	case err == nil:
		err = s.overwrite(w, info)
	}
	if err != nil {
		return writtenFile{}, fileError("write", w.path, err)
	}
	return writtenFile{Name: filepath.Base(w.path), Path: w.path, Type: "file", Metadata: w.metadata}, nil
}

func (w fileWrite) create() error {
	if err := w.user.MkdirAll(filepath.Dir(w.path)); err != nil {
		return err
	}
	file, _, err := openRegular(w.path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := w.fillNew(file); err != nil {
		// The path may be a link, which is to stay.
		made, _ := filepath.EvalSymlinks(w.path)
		_ = os.Remove(made)
		return err
	}
	return nil
}

func (w fileWrite) fillNew(file *os.File) error {
	if err := replaceMetadata(file, w.metadata); err != nil {
		return err
	}
	if err := w.user.Adopt(file, account.FileMode); err != nil {
		return err
	}
	if _, err := io.Copy(file, w.content); err != nil {
		return err
	}
	return file.Close()
}

// overwrite receives all of the content before it touches the file. It then writes in place, because a rename would
// part the file from its mode, its links and its watchers, and cannot replace a mounted file such as /etc/hosts.
func (s *Service) overwrite(w fileWrite, info fs.FileInfo) error {
	if err := requireRegular(w.path, info); err != nil {
		return err
	}
	content, size, err := stage(w.content, filepath.Dir(w.path))
	if err != nil {
		return err
	}
	defer content.Close()
	file, _, err := openRegular(w.path, os.O_WRONLY|os.O_CREATE)
	if err != nil {
		return err
	}
	defer file.Close()

	lock := &s.overwrites[statOf(info).Ino%uint64(len(s.overwrites))]
	lock.Lock()
	defer lock.Unlock()
	if err := reserve(file, size); err != nil {
		return err
	}
	if err := replaceMetadata(file, w.metadata); err != nil {
		return err
	}
	// A link's target keeps its owner, or a user could gain any file by leaving a link for an upload to follow.
	if link, err := os.Lstat(w.path); err == nil && link.Mode().IsRegular() {
		if err := w.user.Own(file); err != nil {
			return err
		}
	}
	if _, err := io.Copy(file, content); err != nil {
		return err
	}
	if err := file.Truncate(size); err != nil {
		return err
	}
	return file.Close()
}

// stage reads the content to its end, and returns it with its size. A large one waits in a nameless file in the
// folder, or in the temporary folder if that one is closed to the daemon.
func stage(content io.Reader, folder string) (io.ReadCloser, int64, error) {
	head, err := io.ReadAll(io.LimitReader(content, maxStagedInMemory+1))
	if err != nil {
		return nil, 0, err
	}
	if len(head) <= maxStagedInMemory {
		return io.NopCloser(bytes.NewReader(head)), int64(len(head)), nil
	}
	file, err := os.CreateTemp(folder, scratchPrefix)
	if err != nil {
		file, err = os.CreateTemp("", scratchPrefix)
	}
	if err != nil {
		return nil, 0, err
	}
	_ = os.Remove(file.Name()) // It fails only if a command has removed it already.
	size, err := io.Copy(file, io.MultiReader(bytes.NewReader(head), content))
	if err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		file.Close()
		return nil, 0, err
	}
	return file, size, nil
}

// reserve finds out that the disk is too full while the old content is still whole, where the file system can say.
func reserve(file *os.File, size int64) error {
	err := unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_KEEP_SIZE, 0, size)
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return err
	}
	return nil
}
