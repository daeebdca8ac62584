package imagebuild

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

var errNoUserNamespaces = errors.New("the node does not let a build make a user namespace, which Buildah needs: " +
	"raise its sysctl user.max_user_namespaces, check that build.securityContext lifts seccomp and AppArmor, " +
	"or choose other nodes with build.nodeSelector")

// mayMount reports whether this process has CAP_SYS_ADMIN, as root does in a user namespace of its own.
func mayMount() bool {
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return err == nil && sets[0].Effective&(1<<unix.CAP_SYS_ADMIN) != 0
}

// runInUserNamespace runs a stage in a user namespace, where it sees what Buildah mounts, and returns its exit code.
// Left alone, each Buildah command would make a namespace of its own.
func runInUserNamespace(ctx context.Context, program, stage string) (int, error) {
	// Only Buildah knows which further IDs a user may have. As root, its "unshare" would start itself for ever.
	cmd := exec.CommandContext(ctx, "buildah", "unshare", program, stage)
	if os.Geteuid() == 0 {
		cmd = exec.CommandContext(ctx, program, stage)
		cmd.Env = append(os.Environ(), "_CONTAINERS_USERNS_CONFIGURED=done")
		cmd.SysProcAttr = &syscall.SysProcAttr{
			Cloneflags:                 syscall.CLONE_NEWUSER,
			Unshareflags:               syscall.CLONE_NEWNS,
			UidMappings:                sameIDs("/proc/self/uid_map"),
			GidMappings:                sameIDs("/proc/self/gid_map"),
			GidMappingsEnableSetgroups: true,
		}
	}
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	if err := cmd.Start(); err != nil {
		return exitFailure, fmt.Errorf("%w (%w)", errNoUserNamespaces, err)
	}
	_ = cmd.Wait() // The stage has reported its own failure.
	return cmd.ProcessState.ExitCode(), nil
}

// sameIDs maps each ID that this process can use to itself.
func sameIDs(mapFile string) []syscall.SysProcIDMap {
	text, _ := os.ReadFile(mapFile) // A kernel that lacks it refuses the namespace too.
	var ranges []syscall.SysProcIDMap
	for line := range strings.Lines(string(text)) {
		var first, outside, size int
		if _, err := fmt.Sscan(line, &first, &outside, &size); err == nil {
			ranges = append(ranges, syscall.SysProcIDMap{ContainerID: first, HostID: first, Size: size})
		}
	}
	return ranges
}
