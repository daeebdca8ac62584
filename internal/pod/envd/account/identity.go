package account

import (
	"os"

	"golang.org/x/sys/unix"
)

// identity is who the daemon itself is.
type identity struct {
	uid, gid uint32
	groups   []uint32
	// canSwitch says that it may start a process as another user, and give a file to one.
	canSwitch bool
}

func currentIdentity() identity {
	self := identity{uid: uint32(os.Geteuid()), gid: uint32(os.Getegid()), canSwitch: canSwitchUser()}
	groups, _ := os.Getgroups() // It fails only if the list changes meanwhile.
	for _, gid := range groups {
		self.groups = append(self.groups, uint32(gid))
	}
	return self
}

// canSwitchUser asks for capabilities, because a container may run as root and have none.
func canSwitchUser() bool {
	const needed = 1<<unix.CAP_SETUID | 1<<unix.CAP_SETGID | 1<<unix.CAP_CHOWN
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var sets [2]unix.CapUserData
	if err := unix.Capget(&header, &sets[0]); err != nil {
		return os.Geteuid() == 0
	}
	return sets[0].Effective&needed == needed
}
