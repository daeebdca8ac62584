package supervisor

import (
	"errors"
	"sync/atomic"
)

// readiness knows which of a workload's processes are ready.
type readiness struct {
	processes []*processReadiness
}

type processReadiness struct {
	name  string
	ready atomic.Bool
}

// add returns the flag that says whether a process is ready. It must not be called once the workload has started.
func (r *readiness) add(name string) *atomic.Bool {
	process := &processReadiness{name: name}
	r.processes = append(r.processes, process)
	return &process.ready
}

// check names the first process that is not ready.
func (r *readiness) check() error {
	for _, process := range r.processes {
		if !process.ready.Load() {
			return errors.New(process.name + " is not ready")
		}
	}
	return nil
}
