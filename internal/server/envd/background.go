package envd

import (
	"context"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
)

const (
	// maxRestoresPerOwner is how many restores one replica runs at a time for a team, a namespace or a pool. The rest
	// wait, and hold up nobody else's.
	maxRestoresPerOwner = 8
	// failureLifetime is how long a failure is kept for a caller who has not come back yet.
	failureLifetime = 2 * maxRetryDelay
)

// restores runs restores in the background, because one outlasts any single attempt to arm a daemon. The zero value
// is ready for use.
type restores struct {
	mu   sync.Mutex
	jobs map[types.UID]*restoreJob
	// lines holds a line for each owner that has a restore running or waiting.
	lines map[string]*line
}

// restoreJob is a restore that runs, or that has failed without anyone hearing of it.
type restoreJob struct {
	key  types.UID
	done chan struct{}
	// err is set before done is closed.
	err error
}

// line holds one owner's turns.
type line struct {
	turns chan struct{}
	jobs  int
}

// find returns the job with a key, or nil.
func (r *restores) find(key types.UID) *restoreJob {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.jobs[key]
}

// start runs a function at the owner's next turn, unless a job has the key already. The job outlives the context.
func (r *restores) start(
	ctx context.Context, key types.UID, owner string, run func(context.Context) error,
) *restoreJob {
	r.mu.Lock()
	defer r.mu.Unlock()
	if job := r.jobs[key]; job != nil {
		return job
	}
	if r.jobs == nil {
		r.jobs = map[types.UID]*restoreJob{}
		r.lines = map[string]*line{}
	}
	if r.lines[owner] == nil {
		r.lines[owner] = &line{turns: make(chan struct{}, maxRestoresPerOwner)}
	}
	own := r.lines[owner]
	own.jobs++
	job := &restoreJob{key: key, done: make(chan struct{})}
	r.jobs[key] = job
	go func() {
		own.turns <- struct{}{}
		job.err = run(context.WithoutCancel(ctx))
		<-own.turns
		r.finish(job, owner)
	}()
	return job
}

func (r *restores) finish(job *restoreJob, owner string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lines[owner].jobs--
	if r.lines[owner].jobs == 0 {
		delete(r.lines, owner)
	}
	if job.err == nil {
		delete(r.jobs, job.key)
	} else {
		time.AfterFunc(failureLifetime, func() { r.forget(job) })
	}
	close(job.done)
}

// wait returns a job's result, or ErrRestoring if the caller gives up first. After a failure has been returned, the
// job can be started again.
func (r *restores) wait(ctx context.Context, job *restoreJob, giveUp <-chan time.Time) error {
	select {
	case <-job.done:
	case <-ctx.Done():
	case <-giveUp:
	}
	select {
	case <-job.done:
		r.forget(job)
		return job.err
	default:
		return ErrRestoring
	}
}

func (r *restores) forget(job *restoreJob) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.jobs[job.key] == job {
		delete(r.jobs, job.key)
	}
}
