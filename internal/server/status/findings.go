package status

import (
	"context"

	"sigs.k8s.io/controller-runtime/pkg/manager"

	"helm-sandbox/internal/server/templates"
)

// FollowFindings returns the runnable that keeps a library's findings in the report. It runs on the leader, and
// apart from Start, so that linting many templates does not hold back the pools' status.
func (r *Reporter) FollowFindings(library *templates.Library) manager.RunnableFunc {
	return func(ctx context.Context) error {
		changed := make(chan struct{}, 1)
		library.OnChange(func() { signal(changed) })
		for {
			select {
			case <-ctx.Done():
				return nil
			case <-changed:
			}
			findings := library.StoredFindings()
			r.mu.Lock()
			r.findings = findings
			r.mu.Unlock()
			r.signalChange()
		}
	}
}
