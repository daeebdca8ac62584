package account

import (
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

// withFolders settles the user's home and working folder. The preferred folder is the working folder, unless the
// template names one or the user cannot write there.
func (r *Resolver) withFolders(user User, preferred string) User {
	hasHome := user.prepare(user.Home)
	if workdir := r.workdirFor(user, preferred); workdir != "" {
		// The template's choice stands even if it cannot be made, so that the error names it.
		user.Dir = workdir
		if !user.prepare(workdir) && !hasHome {
			user.Home = r.firstWritable(user, preferred)
			return user
		}
	} else {
		user.Dir = r.firstWritable(user, preferred)
	}
	if !hasHome {
		user.Home = user.Dir
	}
	return user
}

// workdirFor returns the template's working folder, if it applies to the user. /home/user is one user's home, so
// another user that a request names starts in its own.
func (r *Resolver) workdirFor(user User, preferred string) string {
	if r.options.Workdir == "" {
		return ""
	}
	user.Dir = preferred
	workdir := user.Path(r.options.Workdir)
	if workdir == r.inRoot(usualHome) && !r.isTemplateUser(user) {
		return ""
	}
	return workdir
}

func (r *Resolver) isTemplateUser(user User) bool {
	if r.options.User == "" {
		return user.Name == usualName
	}
	templateUser, err := r.find(r.Tables(), r.options.User)
	return err == nil && templateUser.UID == user.UID
}

// firstWritable finds a folder to work in. Even with a read-only root, a container can write to /dev/shm.
func (r *Resolver) firstWritable(user User, preferred string) string {
	if user.prepare(preferred) {
		return preferred
	}
	for _, folder := range []string{user.Home, r.inRoot(usualHome), r.inRoot("/tmp"), r.inRoot("/dev/shm")} {
		if user.canWrite(folder) {
			return folder
		}
	}
	return r.options.Root
}

// prepare makes the folder if it is missing, and reports whether the user can write there. Missing parents, such as
// /home, stay the daemon's.
func (u User) prepare(folder string) bool {
	// By convention, this is the home of an account that has none, and it must never exist.
	if filepath.Base(folder) == "nonexistent" {
		return false
	}
	return u.mkdirAll(folder, User{}) == nil && u.canWrite(folder)
}

func (u User) canWrite(folder string) bool {
	info, err := os.Stat(folder)
	// The kernel answers for the daemon, which covers a read-only mount.
	if err != nil || !info.IsDir() || unix.Access(folder, unix.W_OK|unix.X_OK) != nil {
		return false
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !u.foreign || u.UID == 0 || !ok {
		return true
	}
	permissions := info.Mode().Perm()
	switch {
	case stat.Uid == u.UID:
		permissions >>= 6
	case stat.Gid == u.GID || slices.Contains(u.Groups, stat.Gid):
		permissions >>= 3
	}
	const writeAndEnter = 0o3
	return permissions&writeAndEnter == writeAndEnter
}
