package envd

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/kube"
)

// annotationReplaced has the ID of a pod's container that runs another image than the pod's spec now names.
const annotationReplaced = apis.StatusPrefix + "replaced-container"

// The reasons of a sandbox's Events.
const (
	reasonArmingFailed  = "ArmingFailed"
	reasonOtherImage    = "OtherImage"
	reasonVariablesLost = "VariablesLost"
)

const (
	// A daemon listens up to a second before its pod's status says so, and its command may be waiting. So the first
	// tries are close together.
	minRetryDelay = 25 * time.Millisecond
	maxRetryDelay = time.Minute
	// restorePollLimit is the longest that a restored container waits to be armed.
	restorePollLimit = time.Second
	// restoreRetryDelay spares a registry that is failing.
	restoreRetryDelay = time.Second
	// reportAfter is how long a running container may stay unarmed before that is reported.
	reportAfter = 20 * time.Second
)

// Reconciler arms each container of each sandbox once. It runs on the leader, and remembers its work in memory only,
// so a new leader arms every daemon again.
type Reconciler struct {
	Armer *Armer

	// progress holds a *progress for each pod that has a daemon, by its name.
	progress sync.Map
	// published holds, by namespace, the public key that this leader last published there.
	published sync.Map
}

// goal is one container that must get one token. A member's gets none.
type goal struct {
	pod       types.UID
	container string
	token     string
	// isOneOfSeveral decides whether the daemon waits at SIGTERM, so a change of it needs another arming.
	isOneOfSeveral bool
}

// progress is how far a goal has come.
type progress struct {
	goal
	since    time.Time
	settled  bool
	reported bool
}

// Reconcile arms one pod's daemon, if it needs that.
func (r *Reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	rs, pod := r.find(ctx, request.NamespacedName)
	if rs == nil {
		r.progress.Delete(request.NamespacedName)
		return reconcile.Result{}, nil
	}
	if loaded := r.Armer.Ready() == nil; !loaded {
		return reconcile.Result{}, nil // Reading the secret starts another pass.
	}
	container := kube.MainStatus(pod)
	wanted := goal{pod: pod.UID, container: container.ContainerID, isOneOfSeveral: hasSeveralReplicas(rs)}
	if kube.IsSandbox(rs) {
		wanted.token = Token(r.Armer.Signer, rs.UID)
	}
	state := r.progressToward(request.NamespacedName, wanted)
	if state.settled {
		return reconcile.Result{}, nil
	}

	err := errors.Join(r.publishKeys(ctx, rs), r.prepare(ctx, rs, pod))
	if errors.Is(err, ErrDraining) {
		state.since = time.Now() // The wait is no fault of this pod's.
		return reconcile.Result{RequeueAfter: restorePollLimit}, nil
	}
	if errors.Is(err, ErrRestoring) {
		return reconcile.Result{RequeueAfter: min(retryDelay(time.Since(state.since)), restorePollLimit)}, nil
	}
	if hasStatus(err, http.StatusUnauthorized) {
		r.published.Delete(rs.Namespace) // Someone may have changed or deleted the ConfigMap.
	}
	state.settled = err == nil || errors.Is(err, ErrTaken)
	waited := time.Since(state.since)
	isOverdue := container.State.Running != nil && waited > reportAfter
	if err != nil && !state.reported && (state.settled || isOverdue) {
		state.reported = true
		audit.Log(ctx, logEntry(rs, pod, state.since, err))
		r.Armer.Cluster.Eventf(rs, corev1.EventTypeWarning, reasonArmingFailed, "%v", err)
	}
	if state.settled {
		return reconcile.Result{}, nil
	}
	if _, hasFailedRestore := errors.AsType[restoreError](err); hasFailedRestore {
		return reconcile.Result{RequeueAfter: max(retryDelay(waited), restoreRetryDelay)}, nil
	}
	return reconcile.Result{RequeueAfter: retryDelay(waited)}, nil
}

// prepare arms a sandbox's daemon, or gives an idle member its files. It waits for no restore, so that one team's
// clones cannot take up every worker.
func (r *Reconciler) prepare(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) error {
	if !kube.IsSandbox(rs) {
		return r.Armer.giveFiles(ctx, restoration{rs: rs, pod: pod}, 0)
	}
	err := r.Armer.armWithin(ctx, rs, pod, 0)
	if errors.Is(err, errOtherBase) {
		return errors.Join(err, r.replace(ctx, rs, pod))
	}
	return err
}

// replace deletes an unarmed pod whose image's tag has moved, once the next one is sure to run the right image. If the
// pod has restarted, its volumes may hold the user's work, so only its container is replaced.
func (r *Reconciler) replace(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) error {
	files, _ := apis.FilesOf(rs.Annotations)
	if _, err := r.Armer.Cluster.Pin(ctx, rs, files.Base); err != nil {
		return err
	}
	if kube.MainStatus(pod).RestartCount > 0 {
		return r.replaceContainer(ctx, rs, pod, files.Base)
	}
	r.Armer.Cluster.Eventf(rs, corev1.EventTypeWarning, reasonOtherImage, "replacing pod %s: %v", pod.Name, errOtherBase)
	return r.Armer.Cluster.DeletePod(ctx, pod)
}

// replaceContainer changes a pod's image, at which the kubelet starts another container.
func (r *Reconciler) replaceContainer(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod, base string) error {
	cluster := r.Armer.Cluster
	// An earlier pass may have changed the image, which the cache does not keep.
	pod, err := cluster.CoreV1().Pods(pod.Namespace).Get(ctx, pod.Name, metav1.GetOptions{})
	if err != nil || kube.RunsBase(pod, base) {
		return err
	}
	container := kube.MainStatus(pod)
	patch := kube.AnnotationsPatch(map[string]string{annotationReplaced: container.ContainerID})
	manifest.Map(patch, "metadata")["resourceVersion"] = pod.ResourceVersion
	manifest.Ensure(patch, "spec")["containers"] = []any{manifest.Object{"name": container.Name, "image": base}}
	if _, err := cluster.PatchPod(ctx, pod, patch); err != nil {
		return fmt.Errorf("changing the image of pod %s: %w", pod.Name, err)
	}
	cluster.Eventf(rs, corev1.EventTypeWarning, reasonOtherImage, "restarting pod %s: %v", pod.Name, errOtherBase)
	return nil
}

// isReplaced reports whether a pod still has the container that ran before its image was changed.
func isReplaced(pod *corev1.Pod) bool {
	replaced := pod.Annotations[annotationReplaced]
	return replaced != "" && replaced == kube.MainStatus(pod).ContainerID
}

// find returns a pod and its sandbox, or nils unless the pod is active, has an address and should have a daemon.
func (r *Reconciler) find(ctx context.Context, name types.NamespacedName) (*appsv1.ReplicaSet, *corev1.Pod) {
	cluster := r.Armer.Cluster
	pod := &corev1.Pod{}
	if err := cluster.Cache.Get(ctx, name, pod); err != nil {
		return nil, nil
	}
	owner := metav1.GetControllerOfNoCopy(pod)
	if owner == nil || !kube.IsActive(pod) || pod.Status.PodIP == "" {
		return nil, nil
	}
	rs := cluster.ReplicaSet(ctx, pod.Namespace, owner.Name)
	if rs == nil || rs.UID != owner.UID || !needsPreparing(rs) {
		return nil, nil
	}
	return rs, pod
}

// needsPreparing is true for a sandbox that has a daemon, and for an idle member that has files.
func needsPreparing(rs metav1.Object) bool {
	annotations := rs.GetAnnotations()
	if kube.IsSandbox(rs) {
		return apis.EnvdModeOf(annotations) != apis.EnvdNone
	}
	return kube.IsMember(rs) && annotations[apis.AnnotationFiles] != "" && annotations[apis.AnnotationClaim] == ""
}

// progressToward starts afresh if a pod's goal has changed. No two passes work on one pod at a time.
func (r *Reconciler) progressToward(name types.NamespacedName, wanted goal) *progress {
	stored, _ := r.progress.Load(name)
	state, known := stored.(*progress)
	if !known || state.goal != wanted {
		state = &progress{goal: wanted, since: time.Now()}
		r.progress.Store(name, state)
	}
	return state
}

// publishKeys brings a new key to a namespace that KeysLoop does not keep.
func (r *Reconciler) publishKeys(ctx context.Context, rs *appsv1.ReplicaSet) error {
	if !apis.PrerequisitesOf(rs.Annotations).PublicKeys {
		return nil
	}
	key := r.Armer.publicKey()
	if published, _ := r.published.Load(rs.Namespace); published == key {
		return nil
	}
	if err := r.Armer.PublishKeys(ctx, rs.Namespace); err != nil {
		return err
	}
	r.published.Store(rs.Namespace, key)
	return nil
}

// retryDelay adds at most a tenth to the time that a daemon takes to listen.
func retryDelay(waited time.Duration) time.Duration {
	return min(max(waited/10, minRetryDelay), maxRetryDelay)
}
