package drain

import (
	"cmp"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

// whatHappened says how a holder ended. The pod is nil if it is gone.
func whatHappened(holder apis.Holder, pod *corev1.Pod) string {
	if pod == nil || pod.DeletionTimestamp != nil {
		return fmt.Sprintf("pod %s was removed", holder.Pod)
	}
	if pod.Status.Phase == corev1.PodFailed {
		return fmt.Sprintf("pod %s failed (%s)", holder.Pod, cmp.Or(pod.Status.Reason, "no reason is given"))
	}
	container := kube.MainStatus(pod)
	if end := cmp.Or(container.State.Terminated, container.LastTerminationState.Terminated); end != nil {
		return fmt.Sprintf("the container of pod %s ended with code %d (%s)", holder.Pod, end.ExitCode, end.Reason)
	}
	return fmt.Sprintf("the container of pod %s was restarted", holder.Pod)
}

// whyUnsaved completes the sentence of whatHappened.
func (r *Reconciler) whyUnsaved(rs *appsv1.ReplicaSet, failure error) string {
	switch {
	case apis.EnvdModeOf(rs.Annotations) != apis.EnvdBuiltin:
		return ", and only a sandbox with envd: builtin can have its files saved"
	case !r.Enabled():
		return ", and the chart value checkpoints.registry names no place to save its files"
	case failure != nil:
		return ", and its files could not be saved: " + failure.Error()
	default:
		return " before its files were saved"
	}
}
