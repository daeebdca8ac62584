package lifecycle

import (
	"context"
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
)

// expiry says when a sandbox is to be deleted.
type expiry struct {
	at time.Time
	// cause completes the sentence "deleted after ...".
	cause string
}

// expiryOf returns a sandbox's expiry, and whether it has one.
func expiryOf(rs *appsv1.ReplicaSet, data *sandbox.Sandbox) (expiry, bool) {
	if leaseEnd, unconfirmed := apis.ParseTime(rs.Annotations[apis.AnnotationUnconfirmed]); unconfirmed {
		return expiry{at: leaseEnd, cause: "the API request that made it was cut off"}, true
	}
	if data.Timeout <= 0 {
		return expiry{}, false
	}
	return expiry{at: data.End(kube.Created(rs)), cause: fmt.Sprintf("its timeout of %ds", data.Timeout)}, true
}

// expire deletes a sandbox, and records that once.
func (r *Reconciler) expire(ctx context.Context, rs *appsv1.ReplicaSet, end expiry) error {
	// The mark comes first, because the cache may show the deletion before the reply arrives.
	_, alreadyDeleted := r.expiring.LoadOrStore(rs.UID, true)
	if alreadyDeleted {
		return nil
	}
	started := time.Now()
	if err := r.Cluster.DeleteExisting(ctx, rs, true); err != nil {
		r.expiring.Delete(rs.UID)
		// A conflict may be an extension that the cache does not show yet. That change starts another pass.
		if apierrors.IsConflict(err) || apierrors.IsNotFound(err) {
			return nil
		}
		return fmt.Errorf("deleting it at its timeout: %w", err)
	}
	message := "deleted after " + end.cause
	r.Cluster.Eventf(rs, corev1.EventTypeNormal, reasonTimedOut, "%s", message)
	audit.Log(ctx, logEntry(audit.ExpireSandbox, rs, message, started))
	return nil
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
