package files

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"connectrpc.com/connect"
)

// move renames an entry. It copies one that the kernel cannot rename: to another volume, or a folder of the image.
func move(ctx context.Context, source, destination string) error {
	if source == destination {
		return nil
	}
	err := os.Rename(source, destination)
	if !errors.Is(err, syscall.EXDEV) {
		return err
	}
	if isWithin(destination, source) {
		return syscall.EINVAL
	}
	return moveByCopy(ctx, source, destination)
}

// moveByCopy removes the source only when the whole copy is in place.
func moveByCopy(ctx context.Context, source, destination string) error {
	scratch, err := os.MkdirTemp(filepath.Dir(destination), scratchPrefix)
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	copied := filepath.Join(scratch, "copy")
	if err := copyEntry(ctx, source, copied); err != nil {
		return err
	}
	if err := os.Rename(copied, destination); err != nil {
		return err
	}
	if err := os.RemoveAll(source); err != nil {
		return fileError("remove the original, which is now copied,", source, err)
	}
	return nil
}

// copyEntry copies a file, a link or a folder, with its owner, mode, time and metadata.
func copyEntry(ctx context.Context, source, destination string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	info, err := os.Lstat(source)
	if err != nil {
		return err
	}
	switch info.Mode().Type() {
	case 0:
		err = copyFile(source, destination)
	case fs.ModeDir:
		err = copyFolder(ctx, source, destination)
	case fs.ModeSymlink:
		err = copyLink(source, destination)
	default:
		err = refusal(connect.CodeInvalidArgument,
			"'%s' is a pipe, a socket or a device, which cannot move to another file system", source)
	}
	if err != nil {
		return err
	}
	stat := statOf(info)
	// As with mv, a copy that cannot be given to the old owner stays with its maker, and loses its set-ID bits.
	mode := info.Mode()
	if os.Lchown(destination, int(stat.Uid), int(stat.Gid)) != nil {
		mode = mode.Perm()
	}
	if info.Mode().Type() == fs.ModeSymlink {
		return nil
	}
	if err := os.Chmod(destination, mode); err != nil {
		return err
	}
	return os.Chtimes(destination, time.Time{}, info.ModTime())
}

func copyFile(source, destination string) error {
	from, _, err := openRegular(source, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(destination, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer to.Close()
	if err := replaceMetadata(to, readMetadata(source)); err != nil {
		return err
	}
	if _, err := io.Copy(to, from); err != nil {
		return err
	}
	return to.Close()
}

func copyFolder(ctx context.Context, source, destination string) error {
	if err := os.Mkdir(destination, 0o700); err != nil {
		return err
	}
	return eachEntry(source, func(entry fs.DirEntry) error {
		return copyEntry(ctx, filepath.Join(source, entry.Name()), filepath.Join(destination, entry.Name()))
	})
}

func copyLink(source, destination string) error {
	target, err := os.Readlink(source)
	if err != nil {
		return err
	}
	return os.Symlink(target, destination)
}
