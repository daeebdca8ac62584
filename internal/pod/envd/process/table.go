package process

import (
	"slices"
	"sync"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/processpb"
)

// maxProcesses is how many commands and terminals may run at once. What they start in turn does not count.
const maxProcesses = 256

// table holds the running processes, oldest first.
type table struct {
	mu        sync.Mutex
	processes []*process
	closed    bool
}

// add starts a process if there is room for it.
func (t *table) add(start func() (*process, error)) (*process, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return nil, refuse(connect.CodeUnavailable, "the sandbox is shutting down")
	}
	t.dropExited()
	if len(t.processes) >= maxProcesses {
		return nil, refuse(connect.CodeResourceExhausted,
			"%d commands are running, which is the limit; kill one, or wait for one to end", maxProcesses)
	}
	p, err := start()
	if err != nil {
		return nil, err
	}
	t.processes = append(t.processes, p)
	return p, nil
}

// dropExited is called on each use, so that no caller sees a process after its end. The lock must be held.
func (t *table) dropExited() {
	t.processes = slices.DeleteFunc(t.processes, (*process).hasExited)
}

func (t *table) list() []*process {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.dropExited()
	return slices.Clone(t.processes)
}

// close refuses further processes, and returns those that are running.
func (t *table) close() []*process {
	t.mu.Lock()
	t.closed = true
	t.mu.Unlock()
	return t.list()
}

// find returns the process that a client means. If several have the tag, that is the newest.
func (t *table) find(selector *processpb.ProcessSelector) (*process, error) {
	switch selector := selector.GetSelector().(type) {
	case *processpb.ProcessSelector_Pid:
		for _, p := range t.list() {
			if p.info.GetPid() == selector.Pid {
				return p, nil
			}
		}
		return nil, refuse(connect.CodeNotFound, "process with pid %d not found", selector.Pid)
	case *processpb.ProcessSelector_Tag:
		for _, p := range slices.Backward(t.list()) {
			if p.info.Tag != nil && p.info.GetTag() == selector.Tag {
				return p, nil
			}
		}
		return nil, refuse(connect.CodeNotFound, "process with tag %q not found", selector.Tag)
	default:
		return nil, refuse(connect.CodeInvalidArgument, "name the process by its pid or its tag")
	}
}
