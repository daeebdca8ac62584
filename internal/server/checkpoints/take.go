package checkpoints

import (
	"context"
	"errors"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/kube"
)

// The reasons of a sandbox's Events.
const (
	reasonTaken  = "CheckpointTaken"
	reasonFailed = "CheckpointFailed"
)

const (
	// startTimeout is how long a request waits for its sandbox to be running or paused.
	startTimeout = 10 * time.Minute
	retryDelay   = 500 * time.Millisecond
)

// errNotYet means that the sandbox is starting, or between two phases of a pause.
var errNotYet = errors.New("the sandbox is neither running nor paused; ask again once it is")

// hasWork reports whether a sandbox has a request with no answer, or an answer with no request.
func hasWork(rs client.Object) bool {
	if !kube.IsSandbox(rs) || rs.GetDeletionTimestamp() != nil {
		return false
	}
	annotations := rs.GetAnnotations()
	name := annotations[apis.RequestTakeCheckpoint]
	if name == "" {
		return annotations[apis.AnnotationCheckpointResult] != ""
	}
	return !apis.CheckpointResultOf(annotations).Answers(name)
}

// reconcileRequest answers one sandbox's RequestTakeCheckpoint. The request stays, so that applying the same stub again
// takes no second checkpoint.
func (s *Store) reconcileRequest(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	// The cache may not show the last answer yet.
	rs, err := s.Cluster.AppsV1().ReplicaSets(request.Namespace).Get(ctx, request.Name, metav1.GetOptions{})
	if err != nil || !hasWork(rs) {
		return reconcile.Result{}, client.IgnoreNotFound(err)
	}
	name := rs.Annotations[apis.RequestTakeCheckpoint]
	if name == "" {
		return reconcile.Result{}, s.writeResult(ctx, rs, nil)
	}
	result := apis.CheckpointResultOf(rs.Annotations)
	if result.Name != name {
		result = apis.CheckpointResult{Name: name, Started: time.Now().UTC()}
		if err := s.writeResult(ctx, rs, &result); err != nil {
			return reconcile.Result{}, err
		}
	}
	// A worker that waited for its owner's turn would be lost to all other owners.
	if s.uploads.isFull(repositoryOf(OwnerOf(rs))) {
		return reconcile.Result{RequeueAfter: retryDelay}, nil
	}
	checkpoint, err := s.take(ctx, rs, result)
	if ctx.Err() != nil || errors.Is(err, errNotYet) && time.Since(result.Started) < startTimeout {
		return reconcile.Result{RequeueAfter: retryDelay}, nil //nolint:nilerr // The request stands, and is tried again.
	}
	return reconcile.Result{}, s.answer(ctx, rs, result, checkpoint, err)
}

func (s *Store) take(ctx context.Context, rs *appsv1.ReplicaSet, result apis.CheckpointResult) (*Checkpoint, error) {
	if err := s.check(ctx, rs); err != nil {
		return nil, err
	}
	// An earlier leader may have taken it, and not lived to say so.
	earlier, err := s.Get(ctx, OwnerOf(rs), result.Name)
	if err == nil && earlier.SandboxID == rs.Labels[apis.LabelID] && !earlier.Taken.Before(result.Started) {
		return earlier, nil
	}
	pod, err := s.podToRead(ctx, rs)
	if err != nil {
		return nil, err
	}
	return s.Create(ctx, rs, pod, result.Name)
}

// podToRead returns nil for a sandbox that is meant to have no pod.
func (s *Store) podToRead(ctx context.Context, rs *appsv1.ReplicaSet) (*corev1.Pod, error) {
	switch apis.PauseOf(rs.Annotations).Phase {
	case apis.PhaseStored, apis.PhaseStopped:
		return nil, nil
	case apis.PhasePausing, apis.PhaseResuming:
		return nil, errNotYet
	}
	if replicas := *rs.Spec.Replicas; replicas != 1 {
		const format = "sandbox %s has %d replicas, and a checkpoint is of one pod; scale it to 1"
		return nil, errorf(ErrInvalid, format, kube.NameOf(rs), replicas)
	}
	pods := s.Cluster.Pods(ctx, rs)
	if len(pods) != 1 || BaseOf(pods[0]) == "" {
		return nil, errNotYet
	}
	if state, err := s.Daemons.State(ctx, pods[0]); err != nil || !state.Armed {
		// A daemon that stays silent is reported when the wait ends.
		return nil, errors.Join(errNotYet, err)
	}
	return pods[0], nil
}

func (s *Store) answer(
	ctx context.Context, rs *appsv1.ReplicaSet, result apis.CheckpointResult, checkpoint *Checkpoint, err error,
) error {
	origin := kube.OriginOf(rs)
	entry := audit.Entry{
		Action:   audit.CreateCheckpoint,
		User:     origin.User,
		Team:     origin.Team,
		Object:   rs.Namespace + "/" + rs.Name,
		Template: origin.Template,
		Err:      err,
		Started:  result.Started,
	}
	if err == nil {
		result.ID = checkpoint.ID
		entry.Detail = "checkpoint " + checkpoint.ID
		s.Cluster.Eventf(rs, corev1.EventTypeNormal, reasonTaken, "took the checkpoint %s", result.Name)
	} else {
		result.Problem = kube.TruncateMessage(err.Error())
		if isRefusal(err) {
			entry.Result = audit.Denied
		}
		s.Cluster.Eventf(rs, corev1.EventTypeWarning, reasonFailed, "no checkpoint %s: %v", result.Name, err)
	}
	audit.Log(ctx, entry)
	return s.writeResult(ctx, rs, &result)
}

// writeResult removes the annotation for nil.
func (s *Store) writeResult(ctx context.Context, rs *appsv1.ReplicaSet, result *apis.CheckpointResult) error {
	annotations := manifest.Object{apis.AnnotationCheckpointResult: nil}
	if result != nil {
		annotations[apis.AnnotationCheckpointResult] = string(manifest.JSON(result))
	}
	_, err := s.Cluster.Patch(ctx, rs, manifest.Object{"metadata": manifest.Object{"annotations": annotations}})
	return client.IgnoreNotFound(err)
}
