package checkpoint

import (
	"archive/tar"
	"errors"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// modeBits are the permissions, with setuid, setgid and the sticky bit.
const modeBits = 0o7777

// restoreMetadata gives an open file or folder the owner, the attributes and the mode in a header. The order matters:
// a change of owner clears setuid and capabilities, and the mode may forbid writing attributes.
func restoreMetadata(file *os.File, header *tar.Header, buffer []byte) error {
	if err := unlessUnmapped(file.Chown(header.Uid, header.Gid)); err != nil {
		return err
	}
	if err := restoreXattrs(file, header.PAXRecords, buffer); err != nil {
		return err
	}
	return unlessRefused(file.Chmod(header.FileInfo().Mode()))
}

// setModTime sets the time of an entry of a folder, and does not follow a link.
func setModTime(folder *os.File, name string, modified time.Time) error {
	times := []unix.Timespec{{Nsec: unix.UTIME_OMIT}, {Sec: modified.Unix(), Nsec: int64(modified.Nanosecond())}}
	return unlessRefused(unix.UtimesNanoAt(int(folder.Fd()), name, times, unix.AT_SYMLINK_NOFOLLOW))
}

// unlessRefused drops the error for a change that this user or this file system does not allow, such as to the time
// of /tmp. The sandbox that made the layer cannot have made that change either.
func unlessRefused(err error) error {
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, unix.ENOTSUP) || errors.Is(err, unix.EROFS) {
		return nil
	}
	return err
}

// unlessUnmapped also drops the error for an owner who does not exist in this user namespace.
func unlessUnmapped(chownErr error) error {
	if errors.Is(chownErr, unix.EINVAL) {
		return nil
	}
	return unlessRefused(chownErr)
}
