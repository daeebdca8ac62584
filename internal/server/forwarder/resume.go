package forwarder

import (
	"context"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/sandboxes"
)

// failedResumeDelay keeps a sandbox's visitors from repeating a resume that fails as fast as they can ask.
const failedResumeDelay = time.Second

// pausedError says why a request does not resume its paused sandbox. It returns nil if the request does.
func pausedError(dest *destination, requestPath string) error {
	switch {
	case dest.sandbox.IsStopped():
		return errStopped
	case dest.isHealthCheck(requestPath):
		return errPausedHealth
	case !dest.sandbox.ResumesOnTraffic():
		return errPaused
	}
	return nil
}

// resumeIfPaused returns a destination that has a pod, for a request that has been admitted.
func (f *Forwarder) resumeIfPaused(
	ctx context.Context, dest *destination, to target, offered credentials,
) (*destination, error) {
	if dest.pod != nil {
		return dest, nil
	}
	// All of a sandbox's requests wait for one resume, which goes on if they leave.
	resumed := f.resumes.DoChan(string(dest.sandbox.Object.UID), func() (any, error) {
		return nil, f.resume(context.WithoutCancel(ctx), dest.sandbox)
	})
	select {
	case <-ctx.Done():
		return nil, errPaused
	case result := <-resumed:
		if result.Err != nil {
			return nil, errNotResumed(result.Err, dest.grant)
		}
	}
	dest, err := f.waitForDestination(ctx, to, offered)
	if err == nil && dest.pod == nil {
		return nil, errPaused // It has been paused again.
	}
	return dest, err
}

// resume acts for the sandbox's sender, who asked for it at the create. It returns once the cache shows the result.
func (f *Forwarder) resume(ctx context.Context, paused *sandboxes.Sandbox) error {
	rs := paused.Object
	origin := kube.OriginOf(rs)
	entry := audit.Entry{
		Action:   audit.ResumeSandbox,
		User:     origin.User,
		Team:     origin.Team,
		Object:   rs.Namespace + "/" + rs.Name,
		Template: origin.Template,
		Detail:   "on traffic",
		Started:  time.Now(),
	}
	_, entry.Err = f.Sandboxes.Resume(ctx, auth.Caller{User: origin.User, Team: origin.Team}, paused)
	audit.Log(ctx, entry)
	if entry.Err != nil {
		time.Sleep(failedResumeDelay)
		return entry.Err
	}
	// After a timeout, the next look-up says what is wrong.
	_ = wait.PollUntilContextTimeout(ctx, lookupPollInterval, lookupTimeout, true, func(context.Context) (bool, error) {
		latest := f.latest(ctx, paused)
		return latest == nil || !latest.IsPaused(), nil
	})
	return nil
}

// latest returns a sandbox as the cache shows it now, or nil if it has ended.
func (f *Forwarder) latest(ctx context.Context, known *sandboxes.Sandbox) *sandboxes.Sandbox {
	rs := f.Cluster.ReplicaSet(ctx, known.Object.Namespace, known.Object.Name)
	if rs == nil || rs.UID != known.Object.UID {
		return nil
	}
	return sandboxes.FromReplicaSet(rs)
}
