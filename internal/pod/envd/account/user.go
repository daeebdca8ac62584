package account

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// The modes of what the daemon makes, whatever its umask.
const (
	FileMode   fs.FileMode = 0o644
	FolderMode fs.FileMode = 0o755
)

// User is a user that the daemon can act as.
type User struct {
	// Name is the user's number if /etc/passwd does not list it.
	Name     string
	UID, GID uint32
	// Groups are the supplementary groups.
	Groups []uint32
	// Home is the value of HOME, and what "~" means.
	Home string
	// Dir is the working folder: commands start in it, and relative paths start from it.
	Dir string
	// foreign says that the user or the group is not the daemon's.
	foreign bool
}

// Credential returns what a process needs to start as this user. It is nil for the daemon's own user.
func (u User) Credential() *syscall.Credential {
	if !u.foreign {
		return nil
	}
	return &syscall.Credential{Uid: u.UID, Gid: u.GID, Groups: u.Groups}
}

// Path makes a path absolute. "~" is the home, and the empty path is the working folder.
func (u User) Path(path string) string {
	switch {
	case filepath.IsAbs(path):
		return filepath.Clean(path)
	case path == "~" || strings.HasPrefix(path, "~/"):
		return filepath.Join(u.Home, path[1:])
	default:
		return filepath.Join(u.Dir, path)
	}
}

// Own gives an open file to the user.
func (u User) Own(file *os.File) error {
	if !u.foreign {
		return nil
	}
	err := file.Chown(int(u.UID), int(u.GID))
	// Some volumes, such as NFS with root squashed, decide the owner themselves.
	if errors.Is(err, syscall.EPERM) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// Adopt gives a file or folder that the daemon has just made to the user, and undoes the umask.
func (u User) Adopt(file *os.File, mode fs.FileMode) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.Mode().Perm() != mode {
		// A volume that has no modes refuses this, and the file is still good.
		_ = file.Chmod(mode | info.Mode()&fs.ModeSetgid)
	}
	return u.Own(file)
}

// MkdirAll makes a folder and its missing parents. Those that it makes belong to the user.
func (u User) MkdirAll(path string) error {
	return u.mkdirAll(path, u)
}

func (u User) mkdirAll(path string, parentsOwner User) error {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() {
		return &fs.PathError{Op: "mkdir", Path: path, Err: syscall.ENOTDIR}
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := parentsOwner.mkdirAll(filepath.Dir(path), parentsOwner); err != nil {
		return err
	}
	err = os.Mkdir(path, FolderMode)
	if errors.Is(err, fs.ErrExist) {
		// Another request made it first, or it is a link that leads nowhere.
		_, err = os.Stat(path)
		return err
	}
	if err != nil {
		return err
	}
	folder, err := os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return err
	}
	defer folder.Close()
	return u.Adopt(folder, FolderMode)
}
