package checkpoint

import (
	"time"

	"golang.org/x/sys/unix"
)

// clockLag allows for the clock that stamps files, which is up to a few ticks behind time.Now.
const clockLag = 30 * time.Millisecond

// changes tells from a file's ctime, which no program can set, whether it differs from the image.
type changes struct {
	since time.Time
	// untouchedBefore is the ctime before which a folder has no change anywhere inside. It is zero if that is unknown.
	untouchedBefore time.Time
	// foldersMove is whether a folder can be renamed with no trace on what it holds.
	foldersMove bool
}

func newChanges(s *scope, since time.Time) changes {
	c := changes{since: since.Add(-clockLag), foldersMove: true}
	var fileSystem unix.Statfs_t
	if err := unix.Statfs(s.root, &fileSystem); err != nil || fileSystem.Type != unix.OVERLAYFS_SUPER_MAGIC {
		return c
	}
	c.foldersMove = s.rootMount.redirectsFolders()

	// An overlay copies up every folder above a change, but only once, and the runtime has had some copied up before
	// the container started. So only a folder that is older than the overlay itself is known to be untouched.
	var root unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, s.root, 0, unix.STATX_BTIME, &root)
	if err == nil && root.Mask&unix.STATX_BTIME != 0 {
		c.untouchedBefore = time.Unix(root.Btime.Sec, int64(root.Btime.Nsec))
	}
	return c
}

func (c changes) changed(stat *unix.Stat_t) bool {
	return !time.Unix(stat.Ctim.Unix()).Before(c.since)
}

func (c changes) mayHoldChanges(folder *unix.Stat_t) bool {
	return c.changed(folder) || !time.Unix(folder.Ctim.Unix()).Before(c.untouchedBefore)
}
