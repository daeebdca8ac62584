package client

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/podstatus"
)

// The values of a SandboxStatus's State, beside the phases of a pause.
const (
	stateReady    = "ready"
	stateNotReady = "not ready"
	stateScaledIn = "scaled to 0"
)

// SandboxStatus is how one sandbox stands.
type SandboxStatus struct {
	Namespace string `json:"namespace"`
	Name      string `json:"name"`
	Template  string `json:"template"`
	State     string `json:"state"`
	// Start is warm or cold, and Reason says why.
	Start     string          `json:"start"`
	Reason    string          `json:"reason"`
	FilesLost *apis.FilesLost `json:"filesLost,omitempty"`
	Problems  []Problem       `json:"problems,omitempty"`
}

// Sandbox reads a sandbox and its pods. It needs no server.
func (n *Namespace) Sandbox(ctx context.Context, name string) (SandboxStatus, error) {
	rs, err := n.sandbox(ctx, name)
	if err != nil {
		return SandboxStatus{}, err
	}
	var list corev1.PodList
	selector := metav1.FormatLabelSelector(rs.Spec.Selector)
	request := n.client.Get().Namespace(n.Name).Resource("pods").Param("labelSelector", selector)
	if err := request.Do(ctx).Into(&list); err != nil {
		return SandboxStatus{}, fmt.Errorf("listing the pods of sandbox %s/%s: %w", n.Name, name, err)
	}
	var pods []*corev1.Pod
	for i := range list.Items {
		pod := &list.Items[i]
		if metav1.IsControlledBy(pod, rs) && pod.DeletionTimestamp == nil && pod.Status.Phase != corev1.PodFailed {
			pods = append(pods, pod)
		}
	}
	return describeSandbox(rs, pods), nil
}

func (n *Namespace) sandbox(ctx context.Context, name string) (*appsv1.ReplicaSet, error) {
	request := n.client.Get().AbsPath("/apis/apps/v1").Namespace(n.Name).Resource("replicasets").Name(name)
	rs, err := getJSON[appsv1.ReplicaSet](ctx, request)
	if apierrors.IsNotFound(err) {
		const format = "reading sandbox %s/%s: %w; if it is in another namespace, name that with -n"
		return nil, fmt.Errorf(format, n.Name, name, err)
	}
	if err != nil {
		return nil, fmt.Errorf("reading sandbox %s/%s: %w", n.Name, name, err)
	}
	if rs.Annotations[apis.AnnotationExpanded] == "" {
		return nil, fmt.Errorf("ReplicaSet %s/%s is not a sandbox", rs.Namespace, rs.Name)
	}
	return rs, nil
}

func describeSandbox(rs *appsv1.ReplicaSet, pods []*corev1.Pod) SandboxStatus {
	status := SandboxStatus{
		Namespace: rs.Namespace,
		Name:      rs.Name,
		Template:  rs.Labels[apis.LabelTemplate],
		Start:     rs.Annotations[apis.AnnotationStart],
		Reason:    rs.Annotations[apis.AnnotationReason],
	}
	if lost, hasLost := apis.FilesLostOf(rs.Annotations); hasLost {
		status.FilesLost = &lost
	}
	pause := apis.PauseOf(rs.Annotations)
	unready := slices.DeleteFunc(slices.Clone(pods), func(pod *corev1.Pod) bool {
		return podstatus.Condition(pod, corev1.PodReady).Status == corev1.ConditionTrue
	})
	var whyNotReady string
	switch {
	case pause.Phase != apis.PhaseRunning:
		status.State = string(pause.Phase)
	case *rs.Spec.Replicas == 0:
		status.State = stateScaledIn
	case len(pods)-len(unready) >= int(*rs.Spec.Replicas):
		status.State = stateReady
	default:
		status.State = stateNotReady
		whyNotReady = cmp.Or(podstatus.Problem(rs, unready), podstatus.Stage(unready))
	}
	for _, message := range []string{whyNotReady, pause.Problem} {
		if message != "" {
			status.Problems = append(status.Problems, sandboxProblem(rs.Namespace, rs.Name, message))
		}
	}
	return status
}
