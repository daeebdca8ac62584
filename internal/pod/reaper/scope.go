package reaper

import (
	"os"
	"syscall"
	"time"
)

// groupPollInterval is far shorter than the time in which the kernel comes round to an ID again.
const groupPollInterval = 100 * time.Millisecond

// IncludeContainer makes Freeze also stop the container's processes that the reaper did not start, such as those of
// "kubectl exec". Only a program that is a container's command may call it, and only before it starts anything.
func (r *Reaper) IncludeContainer() {
	self := os.Getpid()
	if self == 1 {
		r.isInContainer = func(process) bool { return true }
		return
	}
	// The pod's containers share their process IDs, and PID 1 belongs to none of them. If it seems to have this
	// container's cgroup, cgroups do not tell the containers apart.
	if own, first := cgroupOf(self), cgroupOf(1); own != "" && first != "" && own != first {
		r.isInContainer = func(p process) bool { return cgroupOf(p.pid) == own }
	}
}

// isOwn reports whether a process is a child of the reaper, or an orphan that one has left. The lock must be held.
func (r *Reaper) isOwn(p process) bool {
	if r.reapsAll {
		return p.parent == os.Getpid()
	}
	return r.groups[p.group] || r.groups[p.session]
}

func (r *Reaper) isFreezable(p process) bool {
	return r.isOwn(p) || r.isInContainer != nil && r.isInContainer(p)
}

// family returns the processes that match, and their descendants. This program is never among them.
func family(matches func(process) bool) (members map[int]process, isWhole bool, err error) {
	all, isWhole, err := readProcesses()
	delete(all, os.Getpid())
	children := map[int][]process{}
	var queue []process
	for _, p := range all {
		children[p.parent] = append(children[p.parent], p)
		if matches(p) {
			queue = append(queue, p)
		}
	}
	members = map[int]process{}
	for ; len(queue) > 0; queue = queue[1:] {
		p := queue[0]
		if _, seen := members[p.pid]; !seen {
			members[p.pid] = p
			queue = append(queue, children[p.pid]...)
		}
	}
	return members, isWhole, err
}

// forgetGroup waits until the group of a child that has exited is empty. Its ID may then pass to a stranger.
func (r *Reaper) forgetGroup(group int) {
	for syscall.Kill(-group, 0) == nil {
		time.Sleep(groupPollInterval)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.groups, group)
}
