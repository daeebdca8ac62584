package sandboxes

import (
	"context"
	"errors"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/checkpoints"
)

// ErrNotSettled is the error for a checkpoint of a sandbox that is between two pods.
var ErrNotSettled = errors.New("the sandbox is starting or resuming; ask again when it runs")

// TakeCheckpoint takes a checkpoint for its team of a sandbox that Get has returned, whether it runs or is paused. The
// name may be empty.
func (s *Service) TakeCheckpoint(ctx context.Context, found *Sandbox, name string) (*checkpoints.Checkpoint, error) {
	if found.Object.Annotations[apis.AnnotationTeam] == "" {
		return nil, finding.Errorf(engine.RuleCheckpoint, "a stub's checkpoints belong to its namespace, not to a team").
			Hintf("use helm sandbox checkpoint create").List().Err()
	}
	if found.IsStopped() {
		return nil, sandbox.Stopped().Err()
	}
	whole, err := s.Cluster.AppsV1().ReplicaSets(found.Object.Namespace).Get(ctx, found.Object.Name, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	if whole.UID != found.Object.UID {
		return nil, notFound(found.ID)
	}
	var pod *corev1.Pod
	if apis.PauseOf(whole.Annotations).Phase != apis.PhaseStored {
		pod = s.MainPod(ctx, found)
		if pod == nil || pod.Status.Phase != corev1.PodRunning {
			return nil, ErrNotSettled
		}
	}
	return s.Checkpoints.Create(ctx, whole, pod, name)
}

// ForkRequest asks for a clone that also has the original's variables, and behaves as it does at a timeout.
func (s *Service) ForkRequest(original *Sandbox, checkpoint *checkpoints.Checkpoint, timeout int) sandbox.Request {
	request := sandbox.Request{
		Checkpoint:     checkpoint.ID,
		Timeout:        strconv.Itoa(timeout),
		OnTimeout:      original.OnTimeout,
		AutoResume:     original.AutoResume,
		PauseFilesOnly: original.PauseFilesOnly,
		Narrowing:      original.Narrowing(),

		AllowPublicTraffic: new(s.PublicTraffic.IDOf(original) != ""),
	}
	if original.IdleTimeout > 0 {
		request.IdleTimeout = strconv.Itoa(original.IdleTimeout)
	}
	// Any other variable is the template's.
	if original.Object.Annotations[apis.AnnotationVariables] != "" {
		request.Env = s.WithVariables(original).EnvVars
	}
	return request
}
