package checkpoint

import (
	"archive/tar"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"time"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/sys/unix"
)

// Write writes a layer of what has changed under the root, and of the volumes. The caller stops the sandbox's
// processes first. After an error the layer has no end, so Restore refuses it.
func Write(ctx context.Context, w io.Writer, o Options) error {
	s, err := newScope(o)
	if err != nil {
		return err
	}
	compressed, err := zstd.NewWriter(w,
		zstd.WithEncoderLevel(zstd.SpeedFastest),
		zstd.WithEncoderConcurrency(1),
		zstd.WithWindowSize(windowSize),
		zstd.WithLowerEncoderMem(true))
	if err != nil {
		return err
	}
	layer := &writer{
		scope:   s,
		changes: newChanges(s, o.Since),
		archive: tar.NewWriter(contextWriter{ctx, compressed}),
		buffer:  make([]byte, bufferSize),
	}
	if err := layer.archive.WriteHeader(versionHeader()); err != nil {
		return err
	}
	if err := layer.addTree(ctx, ".", takeChanges); err != nil {
		return err
	}
	for _, volume := range s.volumes() {
		if err := layer.addTree(ctx, volume, takeAll); err != nil {
			return err
		}
	}
	if err := layer.archive.Close(); err != nil {
		return err
	}
	return compressed.Close()
}

// selection is what to take of the entries of a folder.
type selection int

const (
	takeChanges selection = iota
	// takeMoved also takes all of a changed subfolder, since it may have been moved here with older files in it.
	takeMoved
	takeAll
)

type inode struct {
	device, number uint64
}

type writer struct {
	scope   *scope
	changes changes
	archive *tar.Writer
	buffer  []byte
	// firstNames has the name under which each file with several links is in the layer.
	firstNames map[inode]string
}

func (w *writer) addTree(ctx context.Context, name string, take selection) error {
	// No link leads from one mount to another, even if both show the same files.
	w.firstNames = map[inode]string{}
	return w.add(ctx, name, take)
}

func (w *writer) add(ctx context.Context, name string, take selection) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	var stat unix.Stat_t
	if err := unix.Lstat(w.scope.absolute(name), &stat); err != nil {
		return unlessOutOfReach(&fs.PathError{Op: "lstat", Path: path.Join("/", name), Err: err})
	}
	if stat.Mode&unix.S_IFMT == unix.S_IFDIR {
		return w.addFolder(ctx, name, &stat, take)
	}
	if take != takeAll && !w.changes.changed(&stat) {
		return nil
	}
	if err := w.addLeaf(name, &stat); err != nil {
		return fmt.Errorf("storing %s: %w", path.Join("/", name), err)
	}
	return nil
}

func (w *writer) addFolder(ctx context.Context, name string, stat *unix.Stat_t, take selection) error {
	if take != takeAll && !w.changes.mayHoldChanges(stat) {
		return nil
	}
	defer w.unlock(name, stat, unix.R_OK|unix.X_OK)()
	folder, err := os.OpenFile(w.scope.absolute(name), os.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return unlessOutOfReach(err)
	}
	children, err := folder.Readdirnames(0)
	slices.Sort(children)
	changed := w.changes.changed(stat)
	if err == nil && (changed || take == takeAll) {
		err = w.addListing(folder, headerOf(name, tar.TypeDir, stat), children)
	}
	if err := errors.Join(err, folder.Close()); err != nil {
		return fmt.Errorf("storing %s: %w", path.Join("/", name), err)
	}

	take = take.inside(changed && w.changes.foldersMove)
	for _, child := range children {
		child = path.Join(name, child)
		if w.scope.isBorder(child) {
			continue
		}
		if err := w.add(ctx, child, take); err != nil {
			return err
		}
	}
	return nil
}

// inside returns the selection for the entries of a subfolder. A rename changes both a folder and its new parent.
func (s selection) inside(mayHaveBeenInRename bool) selection {
	switch {
	case s == takeAll, s == takeMoved && mayHaveBeenInRename:
		return takeAll
	case mayHaveBeenInRename:
		return takeMoved
	default:
		return takeChanges
	}
}

// addListing writes a folder's own entry, and the names in it.
func (w *writer) addListing(folder *os.File, header *tar.Header, children []string) (err error) {
	if header.PAXRecords, err = readXattrs(folder, w.buffer); err != nil {
		return err
	}
	if err := w.archive.WriteHeader(header); err != nil {
		return err
	}
	listing := &tar.Header{
		Typeflag:   tar.TypeReg,
		Name:       path.Join(header.Name, listingName),
		PAXRecords: map[string]string{recordListing: "true"},
	}
	for _, child := range children {
		listing.Size += int64(len(child)) + 1
	}
	if err := w.archive.WriteHeader(listing); err != nil {
		return err
	}
	for _, child := range children {
		if _, err := io.WriteString(w.archive, child+"\x00"); err != nil {
			return err
		}
	}
	return nil
}

// addLeaf writes anything but a folder. It leaves out sockets and devices, which mean nothing in another pod.
func (w *writer) addLeaf(name string, stat *unix.Stat_t) error {
	if first, ok := w.firstNames[inodeOf(stat)]; ok {
		header := headerOf(name, tar.TypeLink, stat)
		header.Linkname = first
		return w.archive.WriteHeader(header)
	}
	switch stat.Mode & unix.S_IFMT {
	case unix.S_IFREG:
		return w.addFile(name, stat)
	case unix.S_IFIFO:
		return w.startLeaf(headerOf(name, tar.TypeFifo, stat), stat)
	case unix.S_IFLNK:
		target, err := os.Readlink(w.scope.absolute(name))
		if err != nil {
			return unlessOutOfReach(err)
		}
		header := headerOf(name, tar.TypeSymlink, stat)
		header.Linkname = target
		return w.startLeaf(header, stat)
	default:
		return nil
	}
}

func (w *writer) startLeaf(header *tar.Header, stat *unix.Stat_t) error {
	if stat.Nlink > 1 {
		w.firstNames[inodeOf(stat)] = header.Name
	}
	return w.archive.WriteHeader(header)
}

func (w *writer) addFile(name string, stat *unix.Stat_t) error {
	defer w.unlock(name, stat, unix.R_OK)()
	// O_NONBLOCK keeps a lease, or a pipe that has taken the file's place, from holding up the checkpoint.
	file, err := os.OpenFile(w.scope.absolute(name), os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return unlessOutOfReach(err)
	}
	defer file.Close()
	header := headerOf(name, tar.TypeReg, stat)
	if header.PAXRecords, err = readXattrs(file, w.buffer); err != nil {
		return err
	}
	extents := extentsOf(file, stat.Size)
	header.Size = dataSize(extents)
	sparse := header.Size < stat.Size
	if sparse {
		header.PAXRecords[recordSparseSize] = strconv.FormatInt(stat.Size, 10)
		header.Size += int64(len(extents) * binary.Size(extent{}))
	}
	if err := w.startLeaf(header, stat); err != nil {
		return err
	}
	for _, e := range extents {
		if sparse {
			if err := binary.Write(w.archive, binary.BigEndian, e); err != nil {
				return err
			}
		}
		if err := copyExtent(w.archive, file, e, w.buffer); err != nil {
			return err
		}
	}
	return nil
}

// unlock gives the owner access to a file of their own whose mode denies it. The result puts the mode back.
func (w *writer) unlock(name string, stat *unix.Stat_t, access uint32) (lock func()) {
	absolute := w.scope.absolute(name)
	mode := stat.Mode & modeBits
	unlocked := mode | access<<6
	if mode == unlocked || unix.Access(absolute, access) == nil || unix.Chmod(absolute, unlocked) != nil {
		return func() {}
	}
	return func() { _ = unix.Chmod(absolute, mode) } // The same call has just worked.
}

// unlessOutOfReach drops the error for a file that another container has just removed, or that belongs to another
// user and is closed to the sandbox, such as a volume's lost+found.
func unlessOutOfReach(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		return nil
	}
	return err
}

func inodeOf(stat *unix.Stat_t) inode {
	return inode{device: stat.Dev, number: stat.Ino}
}

func headerOf(name string, kind byte, stat *unix.Stat_t) *tar.Header {
	return &tar.Header{
		Format:   tar.FormatPAX, // The others round times to seconds.
		Typeflag: kind,
		Name:     name,
		Mode:     int64(stat.Mode & modeBits),
		Uid:      int(stat.Uid),
		Gid:      int(stat.Gid),
		ModTime:  time.Unix(stat.Mtim.Unix()),
	}
}
