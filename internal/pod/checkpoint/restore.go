package checkpoint

import (
	"archive/tar"
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/sys/unix"
)

// maxLogged is how many of the entries that a restore leaves out are named in the log.
const maxLogged = 100

// Restore applies a layer to a root that holds the layer's base image. It trusts nothing in the layer, and writes
// neither outside the root nor into a skipped mount. If it succeeds, it has read r to its end. If it fails, a part of
// the layer may have been applied, and it can be called again. It leaves out, and logs, what this user may not write.
func Restore(ctx context.Context, r io.Reader, o Options) error {
	s, err := newScope(o)
	if err != nil {
		return err
	}
	decompressed, err := zstd.NewReader(r,
		zstd.WithDecoderConcurrency(1),
		zstd.WithDecoderLowmem(true),
		zstd.WithDecoderMaxWindow(windowSize))
	if err != nil {
		return err
	}
	defer decompressed.Close()
	buffer := make([]byte, bufferSize)
	at, err := newCursor(s, buffer)
	if err != nil {
		return err
	}
	content := contextReader{ctx, decompressed}
	layer := &restorer{scope: s, cursor: at, archive: tar.NewReader(content), buffer: buffer}
	if err := errors.Join(layer.restoreAll(), at.close()); err != nil {
		return err
	}
	if layer.leftOut > maxLogged {
		log.Printf("the restore left out %d more entries", layer.leftOut-maxLogged)
	}
	// zstd compares its checksum only at the end of the stream.
	if _, err := io.Copy(io.Discard, content); err != nil {
		return fmt.Errorf("reading the checkpoint: %w", err)
	}
	return nil
}

type restorer struct {
	scope   *scope
	cursor  *cursor
	archive *tar.Reader
	buffer  []byte
	leftOut int
}

func (r *restorer) restoreAll() error {
	first, err := r.archive.Next()
	if errors.Is(err, io.EOF) {
		return errors.New("the checkpoint is empty")
	}
	if err != nil {
		return fmt.Errorf("reading the checkpoint: %w", err)
	}
	if version := first.PAXRecords[recordVersion]; version != formatVersion {
		return fmt.Errorf("the checkpoint has format %.20q, and this daemon reads format %q", version, formatVersion)
	}
	for {
		header, err := r.archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("reading the checkpoint: %w", err)
		}
		err = r.restore(header)
		if r.isForbidden(err) {
			r.leaveOut(header)
		} else if err != nil {
			return fmt.Errorf("restoring %.200q: %w", "/"+header.Name, err)
		}
	}
}

// isForbidden reports whether an entry failed for lack of rights, as one does that was made with sudo. So does one
// that needs a folder, or a link's target, that was left out.
func (r *restorer) isForbidden(err error) bool {
	lacksEarlierEntry := errors.Is(err, fs.ErrNotExist) || errors.Is(err, errNotFolder)
	return errors.Is(err, fs.ErrPermission) || r.leftOut > 0 && lacksEarlierEntry
}

func (r *restorer) leaveOut(header *tar.Header) {
	if _, isListing := header.PAXRecords[recordListing]; isListing {
		return // Its folder came before it, and was logged.
	}
	r.leftOut++
	if r.leftOut <= maxLogged {
		log.Printf("the restore left out %.200q, which this container's user may not write", "/"+header.Name)
	}
}

// isClean reports whether a path is the shortest way to something under the root, or is the root.
func isClean(name string) bool {
	escapes := path.IsAbs(name) || strings.HasPrefix(name+"/", "../")
	return !escapes && name == path.Clean(name) && len(name) <= maxPath+len(listingName)
}

func (r *restorer) restore(header *tar.Header) error {
	if !isClean(header.Name) {
		return errors.New("the path is not a plain one under the root")
	}
	parent, name := path.Dir(header.Name), path.Base(header.Name)
	if _, ok := header.PAXRecords[recordListing]; ok {
		return r.restoreListing(parent)
	}
	if !r.scope.covers(header.Name) {
		return nil
	}
	if err := r.cursor.moveTo(parent); err != nil {
		return err
	}
	if header.Typeflag == tar.TypeDir {
		return r.restoreFolder(name, header)
	}
	if name == "." {
		return errors.New("the root must be a folder")
	}
	return r.restoreLeaf(name, header)
}

func (r *restorer) restoreFolder(name string, header *tar.Header) error {
	if found, err := r.cursor.current().root.Lstat(name); err == nil && !found.IsDir() {
		if err := r.cursor.remove(name); err != nil {
			return err
		}
	}
	if err := r.cursor.moveTo(header.Name); err != nil {
		return err
	}
	r.cursor.current().header = header
	return nil
}

// restoreListing removes from a folder whatever the current entry does not name.
func (r *restorer) restoreListing(folderPath string) error {
	if !r.scope.covers(folderPath) {
		return nil
	}
	if err := r.cursor.moveTo(folderPath); err != nil {
		return err
	}
	present, err := r.cursor.current().names()
	if err != nil {
		return err
	}
	slices.Sort(present)
	listed := make([]bool, len(present))
	listing := bufio.NewReaderSize(r.archive, maxPath)
	for {
		name, err := listing.ReadSlice(0)
		if errors.Is(err, io.EOF) && len(name) == 0 {
			break
		}
		if err != nil {
			return fmt.Errorf("reading the folder's listing: %w", err)
		}
		if i, ok := slices.BinarySearch(present, string(name[:len(name)-1])); ok {
			listed[i] = true
		}
	}
	for i, name := range present {
		if listed[i] {
			continue
		}
		if err := unlessRefused(r.cursor.remove(name)); err != nil {
			return err
		}
	}
	return nil
}

// restoreLeaf replaces whatever has the name. Writing into a file would also change the image's other links to it.
func (r *restorer) restoreLeaf(name string, header *tar.Header) error {
	parent := r.cursor.current()
	err := r.cursor.remove(name)
	if errors.Is(err, fs.ErrPermission) || r.scope.isBorder(header.Name) {
		return r.restoreInPlace(name, header)
	}
	if err != nil {
		return err
	}
	switch header.Typeflag {
	case tar.TypeReg:
		return r.restoreFile(name, header, os.O_CREATE|os.O_EXCL)
	case tar.TypeLink:
		return r.restoreHardLink(name, header.Linkname)
	case tar.TypeSymlink:
		err = parent.root.Symlink(header.Linkname, name)
	case tar.TypeFifo:
		err = unix.Mkfifoat(int(parent.file.Fd()), name, 0o600)
	default:
		err = fmt.Errorf("a checkpoint has no entries of type %q", header.Typeflag)
	}
	if err != nil {
		return err
	}
	if err := unlessUnmapped(parent.root.Lchown(name, header.Uid, header.Gid)); err != nil {
		return err
	}
	if header.Typeflag == tar.TypeFifo {
		if err := unlessRefused(parent.root.Chmod(name, header.FileInfo().Mode())); err != nil {
			return err
		}
	}
	return setModTime(parent.file, name, header.ModTime)
}

// restoreInPlace is for a name that cannot be removed: it is in another user's folder, or is a volume of one file.
func (r *restorer) restoreInPlace(name string, header *tar.Header) error {
	found, err := r.cursor.current().root.Lstat(name)
	if err != nil {
		return err
	}
	refusal := fs.ErrPermission
	if header.Typeflag == tar.TypeReg && found.Mode().IsRegular() {
		if refusal = r.restoreFile(name, header, os.O_TRUNC); !errors.Is(refusal, fs.ErrPermission) {
			return refusal
		}
	}
	// A folder that was taken whole brings the image's own files along.
	if found.Mode().Type() == header.FileInfo().Mode().Type() && found.ModTime().Equal(header.ModTime) {
		return nil
	}
	return refusal
}

func (r *restorer) restoreFile(name string, header *tar.Header, flags int) error {
	parent := r.cursor.current()
	file, err := parent.root.OpenFile(name, os.O_WRONLY|flags, 0o600)
	if err != nil {
		return err
	}
	err = r.restoreContent(file, header)
	if err == nil {
		err = restoreMetadata(file, header, r.buffer)
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	return setModTime(parent.file, name, header.ModTime)
}

func (r *restorer) restoreContent(file *os.File, header *tar.Header) error {
	sparseSize, sparse := header.PAXRecords[recordSparseSize]
	if !sparse {
		// The wrapper hides the file's ReadFrom, which would allocate a buffer of its own for each file.
		_, err := io.CopyBuffer(struct{ io.Writer }{file}, r.archive, r.buffer)
		return err
	}
	size, err := strconv.ParseInt(sparseSize, 10, 64)
	if err != nil {
		return fmt.Errorf("the size of a sparse file is %.20q", sparseSize)
	}
	return restoreExtents(file, size, r.archive, r.buffer)
}

func (r *restorer) restoreHardLink(name, target string) error {
	if !isClean(target) || !r.scope.covers(target) {
		return fmt.Errorf("it links to %.200q, which is outside the checkpoint", target)
	}
	source, err := newCursor(r.scope, r.buffer)
	if err != nil {
		return err
	}
	if err = source.moveTo(path.Dir(target)); err == nil {
		from, to := source.current().file, r.cursor.current().file
		err = unix.Linkat(int(from.Fd()), path.Base(target), int(to.Fd()), name, 0)
	}
	return errors.Join(err, source.close())
}
