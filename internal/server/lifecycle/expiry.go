package lifecycle

import (
	"context"
	"errors"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/pause"
)

// expiry says when a sandbox times out, and what then happens to it.
type expiry struct {
	at time.Time
	// cause completes the sentence "deleted after ...".
	cause string
	// action is empty for a delete.
	action apis.OnTimeout
	// filesOnly is for a pause.
	filesOnly bool
}

// expiryOf returns a sandbox's expiry, and whether it has one.
func expiryOf(rs *appsv1.ReplicaSet, data *sandbox.Sandbox) (expiry, bool) {
	if leaseEnd, unconfirmed := apis.ParseTime(rs.Annotations[apis.AnnotationUnconfirmed]); unconfirmed {
		return expiry{at: leaseEnd, cause: "the API request that made it was cut off"}, true
	}
	if data.Timeout <= 0 {
		return expiry{}, false
	}
	return timeoutAt(rs, data, data.End(kube.Created(rs)), fmt.Sprintf("its timeout of %ds", data.Timeout))
}

// timeoutAt returns the expiry of a timeout that ends at some time, unless a pause holds the timeout.
func timeoutAt(rs *appsv1.ReplicaSet, data *sandbox.Sandbox, at time.Time, cause string) (expiry, bool) {
	if pause.HoldsTimeout(rs) {
		return expiry{}, false
	}
	if data.OnTimeout == apis.OnTimeoutPause {
		if rs.Annotations[apis.RequestPaused] != "" {
			return expiry{}, false
		}
		if earliest := pause.NotBefore(rs); at.Before(earliest) {
			at = earliest
		}
	}
	return expiry{at: at, cause: cause, action: data.OnTimeout, filesOnly: data.PauseFilesOnly}, true
}

// TimeOut does to a sandbox what its OnTimeout says, unless it has been written since it was read. The cause completes
// the sentence "deleted after ...".
func (r *Reconciler) TimeOut(ctx context.Context, rs *appsv1.ReplicaSet, data *sandbox.Sandbox, cause string) error {
	now := time.Now()
	if end, expires := timeoutAt(rs, data, now, cause); expires && !end.at.After(now) {
		return r.expire(ctx, rs, end)
	}
	return nil
}

// expire deletes, pauses or stops a sandbox, and records that once.
func (r *Reconciler) expire(ctx context.Context, rs *appsv1.ReplicaSet, end expiry) error {
	started := time.Now()
	var message string
	var err error
	switch end.action {
	case apis.OnTimeoutPause:
		message = "pausing after " + end.cause
		err = pause.Ask(ctx, r.Cluster, rs, end.filesOnly)
	case apis.OnTimeoutStop:
		message = "stopped after " + end.cause
		err = pause.Stop(ctx, r.Cluster, rs)
	default:
		message = "deleted after " + end.cause
		err = r.deleteExpired(ctx, rs)
	}
	// A conflict may be an extension that the cache does not show yet. That change starts another pass.
	if apierrors.IsConflict(err) || apierrors.IsNotFound(err) || errors.Is(err, errAlreadyDeleted) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("acting on its timeout: %w", err)
	}
	r.Cluster.Eventf(rs, corev1.EventTypeNormal, reasonTimedOut, "%s", message)
	audit.Log(ctx, logEntry(audit.ExpireSandbox, rs, message, started))
	return nil
}

var errAlreadyDeleted = errors.New("this leader has deleted the sandbox already")

func (r *Reconciler) deleteExpired(ctx context.Context, rs *appsv1.ReplicaSet) error {
	// The mark comes first, because the cache may show the deletion before the reply arrives.
	_, alreadyDeleted := r.expiring.LoadOrStore(rs.UID, true)
	if alreadyDeleted {
		return errAlreadyDeleted
	}
	err := r.Cluster.DeleteExisting(ctx, rs, true)
	if err != nil {
		r.expiring.Delete(rs.UID)
	}
	return err
}

// logDeletion logs a sandbox that has disappeared, unless this leader expired it. Admission does not see deletes, so
// the line names the sandbox's sender, who may not be the one that deleted it.
func (r *Reconciler) logDeletion(ctx context.Context, rs client.Object) {
	_, expired := r.expiring.LoadAndDelete(rs.GetUID())
	if expired || !kube.IsSandbox(rs) {
		return
	}
	audit.Log(ctx, logEntry(audit.DeleteSandbox, rs, "removed from the cluster", time.Now()))
}

func logEntry(action audit.Action, rs client.Object, detail string, started time.Time) audit.Entry {
	origin := kube.OriginOf(rs)
	return audit.Entry{
		Action:   action,
		User:     origin.User,
		Team:     origin.Team,
		Object:   client.ObjectKeyFromObject(rs).String(),
		Template: origin.Template,
		Detail:   detail,
		Started:  started,
	}
}
