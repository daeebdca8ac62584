// Package drain saves a sandbox's files when Kubernetes takes its pod away, and reports the files that are lost.
//
// It follows each sandbox's holder, which is the container that has the latest files. At SIGTERM the holder's daemon
// freezes and waits. The leader takes a checkpoint, and in one write records it and takes the holder off the record.
// That write lets the next pod be armed, and the old daemon be released.
package drain

import (
	"context"
	"fmt"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/status"
)

// The reasons of a sandbox's Events.
const (
	reasonFilesSaved = "FilesSaved"
	reasonFilesLost  = "FilesLost"
)

// unreadyPollInterval is how often the daemon of a holder that is not ready is asked whether it has had SIGTERM.
const unreadyPollInterval = 2 * time.Second

// Reconciler runs on the leader. Its methods Enabled and Hold work on every replica.
type Reconciler struct {
	Cluster *kube.Cluster
	Armer   *envd.Armer
	Store   *checkpoints.Store
	Status  *status.Reporter

	// notes holds the *notes of each sandbox, by its name.
	notes sync.Map
}

// notes are what one leader remembers of a sandbox.
type notes struct {
	uid types.UID
	// holding is the record of a sandbox that does not drain. Storing it would cost every sandbox a write.
	holding apis.Holding
	// failure is why the holder's files have not been saved so far.
	failure error
}

// Enabled reports whether there is a registry to save files to.
func (r *Reconciler) Enabled() bool { return r.Store.Enabled() }

func (r *Reconciler) drains(rs *appsv1.ReplicaSet) bool {
	return r.Enabled() && isLive(rs) && apis.EnvdModeOf(rs.Annotations) == apis.EnvdBuiltin
}

// isLive reports whether a ReplicaSet, which may be nil, is a sandbox that is not being deleted.
func isLive(rs *appsv1.ReplicaSet) bool {
	return rs != nil && rs.DeletionTimestamp == nil && kube.IsSandbox(rs)
}

// Hold returns envd.ErrDraining while a pod must not be armed, because another pod's files may still come.
func (r *Reconciler) Hold(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) error {
	if !r.drains(rs) {
		return nil
	}
	holder, _ := r.viewOf(ctx, rs, &notes{}).holder()
	if holder.PodUID != "" && holder.PodUID != string(pod.UID) {
		return fmt.Errorf("%w, %s", envd.ErrDraining, holder.Pod)
	}
	return nil
}

func (r *Reconciler) viewOf(ctx context.Context, rs *appsv1.ReplicaSet, n *notes) view {
	v := view{rs: rs, pods: r.Cluster.AllPods(ctx, rs), record: n.holding, drains: r.drains(rs)}
	if v.drains {
		v.record = apis.HoldingOf(rs.Annotations)
	}
	return v
}

func (r *Reconciler) notesOf(rs *appsv1.ReplicaSet) *notes {
	name := client.ObjectKeyFromObject(rs)
	stored, _ := r.notes.Load(name)
	n, known := stored.(*notes)
	if !known || n.uid != rs.UID {
		n = &notes{uid: rs.UID}
		r.notes.Store(name, n)
	}
	return n
}

// Reconcile brings the record of one sandbox's holder up to date.
func (r *Reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	rs := r.Cluster.ReplicaSet(ctx, request.Namespace, request.Name)
	if !isLive(rs) {
		r.notes.Delete(request.NamespacedName)
		r.Status.SetLoss(request.NamespacedName, apis.FilesLost{})
		return reconcile.Result{}, nil
	}
	lost, _ := apis.FilesLostOf(rs.Annotations)
	r.Status.SetLoss(request.NamespacedName, lost)

	n := r.notesOf(rs)
	v := r.viewOf(ctx, rs, n)
	holder, holderFate := v.holder()
	var result reconcile.Result
	if holderFate == unready && v.drains {
		result.RequeueAfter = unreadyPollInterval
		if state, err := r.Armer.State(ctx, v.pod(holder)); err == nil && state.Terminating {
			holderFate = leaving
		}
	}
	record, isNews := v.holding(holder)
	switch {
	case holderFate < leaving && !isNews:
		return result, nil
	case holderFate < leaving && !v.drains:
		n.holding = record
		return result, nil
	}
	retryAfter, err := r.update(ctx, rs, n, holderFate == leaving)
	if retryAfter > 0 {
		result.RequeueAfter = retryAfter
	}
	if err := client.IgnoreNotFound(err); err != nil {
		return reconcile.Result{}, err
	}
	return result, nil
}

// update decides again from the API server's copy of a sandbox, since the cache may lack the last pass's write.
func (r *Reconciler) update(
	ctx context.Context, cached *appsv1.ReplicaSet, n *notes, isLeaving bool,
) (retryAfter time.Duration, err error) {
	rs, err := r.Cluster.AppsV1().ReplicaSets(cached.Namespace).Get(ctx, cached.Name, metav1.GetOptions{})
	if err != nil || rs.UID != cached.UID || !isLive(rs) {
		return 0, err
	}
	v := r.viewOf(ctx, rs, n)
	holder, holderFate := v.holder()
	if holderFate == unready && isLeaving {
		holderFate = leaving
	}
	switch {
	case holderFate == leaving && v.drains:
		return r.drain(ctx, v, n, holder)
	case holderFate >= leaving:
		return 0, r.recordLoss(ctx, v, n, holder)
	default:
		return 0, r.recordHolder(ctx, v, n, holder)
	}
}

// recordHolder also makes the sandbox's later pods hold their commands, since they will have files to wait for.
func (r *Reconciler) recordHolder(ctx context.Context, v view, n *notes, holder apis.Holder) error {
	patch := manifest.Object{}
	if v.drains && holder.PodUID != "" && holder.PodUID != v.record.PodUID {
		manifest.Ensure(patch, "spec", "template")["spec"] = sandbox.HoldPatch(kube.MainStatus(v.pod(holder)).Name)
	}
	return r.record(ctx, v, n, holder, patch)
}

// record writes who the holder is, together with a patch.
func (r *Reconciler) record(ctx context.Context, v view, n *notes, holder apis.Holder, patch manifest.Object) error {
	record, isNews := v.holding(holder)
	if v.drains && isNews {
		annotate(patch, apis.AnnotationHolder, manifest.JSON(record))
	}
	if len(patch) > 0 {
		_, err := kube.RetryTransient(ctx, func() (*appsv1.ReplicaSet, error) { return r.Cluster.Patch(ctx, v.rs, patch) })
		if err != nil {
			return fmt.Errorf("recording where the sandbox's files are: %w", err)
		}
	}
	*n = notes{uid: n.uid, holding: record}
	return nil
}

// recordFiles makes a holder's checkpoint the files of the sandbox's next container.
func (r *Reconciler) recordFiles(ctx context.Context, v view, n *notes, pod *corev1.Pod, files apis.Files) error {
	patch := manifest.Object{}
	annotate(patch, apis.AnnotationFiles, manifest.JSON(files))
	manifest.Ensure(patch, "spec", "template")["spec"] = sandbox.PinPatch(kube.MainStatus(pod).Name, files.Base)
	if err := r.record(ctx, v, n, apis.Holder{}, patch); err != nil {
		return err
	}
	r.Cluster.Eventf(v.rs, corev1.EventTypeNormal, reasonFilesSaved, "saved the files of pod %s", pod.Name)
	return nil
}

// recordLoss gives up a holder's files. It says so, unless the holder was never seen ready, and so had none.
func (r *Reconciler) recordLoss(ctx context.Context, v view, n *notes, holder apis.Holder) error {
	patch := manifest.Object{}
	if v.record.PodUID != holder.PodUID && n.failure == nil {
		return r.record(ctx, v, n, apis.Holder{}, patch)
	}
	pod := v.pod(holder)
	if pod != nil {
		// The cache does not keep why a container or a pod ended.
		if whole, err := r.wholePod(ctx, pod); err == nil {
			pod = whole
		}
	}
	reason := kube.TruncateMessage(whatHappened(holder, pod) + r.whyUnsaved(v.rs, n.failure))
	lost := apis.FilesLost{At: time.Now().UTC().Truncate(time.Second), Reason: reason}
	annotate(patch, apis.AnnotationFilesLost, manifest.JSON(lost))
	if err := r.record(ctx, v, n, apis.Holder{}, patch); err != nil {
		return err
	}
	r.Cluster.Eventf(v.rs, corev1.EventTypeWarning, reasonFilesLost, "%s", reason)
	return nil
}

func (r *Reconciler) wholePod(ctx context.Context, cached *corev1.Pod) (*corev1.Pod, error) {
	return r.Cluster.CoreV1().Pods(cached.Namespace).Get(ctx, cached.Name, metav1.GetOptions{})
}

func annotate(patch manifest.Object, key string, value []byte) {
	manifest.Ensure(patch, "metadata", "annotations")[key] = string(value)
}
