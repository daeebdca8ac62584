// Package pause pauses and resumes sandboxes, on the leader.
//
// Anyone who may write a sandbox asks by setting or removing RequestPaused. The leader answers in AnnotationPause. If
// it cannot do as it was asked, it puts RequestPaused back as it was, and records the problem.
package pause

import (
	"context"
	"errors"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/podstatus"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/quota"
	"helm-sandbox/internal/server/status"
	"helm-sandbox/internal/server/templates"
)

// loadPollInterval is how often a sandbox is looked at while the server waits for its configuration.
const loadPollInterval = time.Second

// Reconciler keeps nothing that matters in memory, so another leader can take over at any step.
type Reconciler struct {
	Cluster *kube.Cluster
	Library *templates.Library
	Armer   *envd.Armer
	Store   *checkpoints.Store
	Quota   *quota.Ledger
	Status  *status.Reporter
	// KeepFrozen is how long a paused sandbox keeps its pod, if there is a registry.
	KeepFrozen time.Duration

	tasks tasks
}

// Register adds the reconciler to a manager.
func (r *Reconciler) Register(mgr manager.Manager) error {
	return builder.ControllerManagedBy(mgr).
		Named("pause").
		For(&appsv1.ReplicaSet{}).
		Owns(&corev1.Pod{}).
		WatchesRawSource(source.Func(r.tasks.attach)).
		Complete(r)
}

// Reconcile starts a task for a sandbox that has a step to take. It reads only the cache, and never waits.
func (r *Reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	rs := r.Cluster.ReplicaSet(ctx, request.Namespace, request.Name)
	if rs == nil || !isConcerned(rs) {
		r.tasks.forget(request)
		r.Status.SetPause(request.NamespacedName, apis.Pause{})
		return reconcile.Result{}, nil
	}
	r.Status.SetPause(request.NamespacedName, apis.PauseOf(rs.Annotations))
	if loaded := r.Library.Ready(nil) == nil && r.Armer.Ready() == nil; !loaded {
		return reconcile.Result{RequeueAfter: loadPollInterval}, nil
	}
	next, delay := decide(r.observe(ctx, rs).facts)
	if next != nothing {
		r.tasks.start(request, func(ctx context.Context) error { return r.advance(ctx, request.NamespacedName) })
	}
	return reconcile.Result{RequeueAfter: delay}, nil
}

// isConcerned reports whether a ReplicaSet is a living sandbox that has ever been asked to pause, or was stopped.
func isConcerned(rs *appsv1.ReplicaSet) bool {
	hasHistory := rs.Annotations[apis.RequestPaused] != "" || rs.Annotations[apis.AnnotationPause] != ""
	return hasHistory && kube.IsSandbox(rs) && rs.DeletionTimestamp == nil
}

// advance takes steps until the sandbox must wait. It starts from the API server, because a step that followed from an
// outdated phase could freeze a sandbox that has been resumed.
func (r *Reconciler) advance(ctx context.Context, name types.NamespacedName) error {
	rs, err := r.Cluster.AppsV1().ReplicaSets(name.Namespace).Get(ctx, name.Name, metav1.GetOptions{})
	for err == nil && rs != nil && isConcerned(rs) {
		rs, err = r.take(ctx, r.observe(ctx, rs))
	}
	if errors.Is(err, errChanged) {
		return nil // The change starts another pass.
	}
	return client.IgnoreNotFound(err)
}

// take takes a sandbox's next step. It returns the ReplicaSet that the step has written, or nil.
func (r *Reconciler) take(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	switch next, _ := decide(s.facts); next {
	case refuse:
		return r.refuse(ctx, s)
	case begin:
		return r.begin(ctx, s)
	case freeze:
		return r.freeze(ctx, s)
	case abort:
		return r.abort(ctx, s, errors.New("its container does not run"))
	case store:
		return r.store(ctx, s)
	case scaleBack:
		return r.scaleBack(ctx, s)
	case wake:
		return r.wake(ctx, s)
	case thaw:
		return r.thaw(ctx, s)
	case grow:
		return r.grow(ctx, s)
	case provide:
		return r.provide(ctx, s)
	case restore:
		return r.restore(ctx, s)
	case giveUp:
		return r.giveUp(ctx, s, s.whyNotStarted())
	}
	return nil, nil
}

// subject is a sandbox, as one step sees it.
type subject struct {
	facts
	rs *appsv1.ReplicaSet
	// pod is nil unless hasPod.
	pod *corev1.Pod
}

func (r *Reconciler) observe(ctx context.Context, rs *appsv1.ReplicaSet) subject {
	pause := apis.PauseOf(rs.Annotations)
	files, _ := apis.FilesOf(rs.Annotations)
	pods := r.Cluster.Pods(ctx, rs)
	s := subject{rs: rs, pod: mainPod(pods, pause.Container), facts: facts{
		Pause:         pause,
		request:       rs.Annotations[apis.RequestPaused],
		replicas:      *rs.Spec.Replicas,
		isGated:       kube.IsGated(&rs.Spec.Template.Spec),
		isUnconfirmed: rs.Annotations[apis.AnnotationUnconfirmed] != "",
		hasPod:        len(pods) > 0,
		hasRegistry:   r.Store.Enabled(),
		keepFrozen:    r.KeepFrozen,
		startTimeout:  podTimeout + envd.RestoreTimeout(files.Layer),
		elapsed:       time.Since(pause.Since),
	}}
	if problem := podstatus.Problem(rs, pods); !podstatus.MayPass(problem) {
		s.startProblem = problem
	}
	if s.pod == nil {
		return s
	}
	if status := kube.MainStatus(s.pod); status.State.Running != nil && s.pod.Status.PodIP != "" {
		s.container = status.ContainerID
		s.hasStarted = status.Started != nil && *status.Started
		s.isReady = kube.IsReady(s.pod)
	}
	return s
}

// mainPod returns the pod that has the frozen container, or else the oldest that is not gated, or nil. A sandbox has
// several pods only for a moment, after a claim or a change of replicas.
func mainPod(pods []*corev1.Pod, frozen string) *corev1.Pod {
	var oldest *corev1.Pod
	for _, pod := range pods {
		if frozen != "" && kube.MainStatus(pod).ContainerID == frozen {
			return pod
		}
		if !kube.IsGated(&pod.Spec) && (oldest == nil || pod.CreationTimestamp.Before(&oldest.CreationTimestamp)) {
			oldest = pod
		}
	}
	return oldest
}
