package files

import (
	"slices"

	"connectrpc.com/connect"
	"golang.org/x/sync/semaphore"
	"golang.org/x/sys/unix"
)

// The kernel counts watches by user across the node, so one sandbox's daemon takes only a share of them.
const (
	maxWatches        = 32
	maxWatchedFolders = 16_384
)

// watchBudget is what all of a daemon's watches share.
type watchBudget struct {
	watches, folders *semaphore.Weighted
}

func newWatchBudget(watches, folders int64) *watchBudget {
	return &watchBudget{watches: semaphore.NewWeighted(watches), folders: semaphore.NewWeighted(folders)}
}

func tooManyWatches() error {
	return refusal(connect.CodeResourceExhausted, "the sandbox has %d watches already; stop one first", maxWatches)
}

// networkFileSystems do not report the changes that other machines make.
var networkFileSystems = []uint32{
	unix.NFS_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.FUSE_SUPER_MAGIC,
}

// isOnNetworkMount does not count the kind of file system that the container's own root has, which some runtimes
// serve through FUSE.
func isOnNetworkMount(path string) bool {
	kind := fileSystemKind(path)
	return slices.Contains(networkFileSystems, kind) && kind != fileSystemKind("/")
}

// fileSystemKind returns the kernel's number for a path's kind of file system, or zero.
func fileSystemKind(path string) uint32 {
	var stat unix.Statfs_t
	if err := unix.Statfs(path, &stat); err != nil {
		return 0
	}
	return uint32(stat.Type)
}
