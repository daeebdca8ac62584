package lifecycle

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/core/podstatus"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/pool"
)

// syncPods brings the pods of a started sandbox in step with it.
func (r *Reconciler) syncPods(ctx context.Context, rs *appsv1.ReplicaSet) (trouble, error) {
	pods := r.Cluster.Pods(ctx, rs)
	if err := r.openPodGates(ctx, rs, pods); err != nil {
		return trouble{}, err
	}
	found := readinessTrouble(rs, pods, time.Now())
	for _, pod := range pods {
		handOverIn, err := r.finishHandOver(ctx, rs, pod)
		if err != nil {
			return trouble{}, err
		}
		found.recheckIn = soonest(found.recheckIn, handOverIn)
		ofSize, err := r.syncSize(ctx, rs, pod)
		if err != nil {
			return trouble{}, err
		}
		if err := r.syncNetwork(ctx, rs, pod); err != nil {
			return trouble{}, err
		}
		found.problem = cmp.Or(found.problem, ofSize.problem, podstatus.Unfenced(pod))
		found.recheckIn = soonest(found.recheckIn, ofSize.recheckIn)
		if err := r.rerunStartup(ctx, rs, pod); err != nil {
			return trouble{}, err
		}
	}
	return found, nil
}

// handOverPatience is how long a claim has to relabel its pod after its reply.
const handOverPatience = pool.MaxDeferral + time.Second

// finishHandOver relabels a sandbox's pod if its claim has not. If it is too early for that, it returns the time left.
func (r *Reconciler) finishHandOver(
	ctx context.Context, cached *appsv1.ReplicaSet, pod *corev1.Pod,
) (time.Duration, error) {
	if !kube.IsMember(pod) {
		return 0, nil
	}
	if left := handOverPatience - time.Since(kube.Created(cached)); left > 0 {
		return left, nil
	}
	rs, err := r.Cluster.AppsV1().ReplicaSets(cached.Namespace).Get(ctx, cached.Name, metav1.GetOptions{})
	if err != nil || !kube.IsSandbox(rs) {
		return 0, err
	}
	return 0, r.Claimer.FinishHandOver(ctx, rs, pod)
}

// syncNetwork finishes a change of a sandbox's network that the API has stored, and has not brought to every pod.
func (r *Reconciler) syncNetwork(ctx context.Context, cached *appsv1.ReplicaSet, pod *corev1.Pod) error {
	label := cached.Labels[apis.LabelNetwork]
	if !network.IsNarrowed(label) || pod.Labels[apis.LabelNetwork] == label {
		return nil
	}
	// The cache may show the pod's new label before the ReplicaSet's.
	rs, err := r.Cluster.AppsV1().ReplicaSets(cached.Namespace).Get(ctx, cached.Name, metav1.GetOptions{})
	if err != nil || pod.Labels[apis.LabelNetwork] == rs.Labels[apis.LabelNetwork] {
		return err
	}
	return r.Claimer.Fence.Relabel(ctx, rs, pod)
}

// openPodGates opens the gates of the pods that a ReplicaSet needs.
func (r *Reconciler) openPodGates(ctx context.Context, rs *appsv1.ReplicaSet, pods []*corev1.Pod) error {
	for _, pod := range neededGatedPods(rs, pods) {
		if err := r.openPodGate(ctx, rs, pod); err != nil {
			return fmt.Errorf("opening the gate of pod %s: %w", pod.Name, err)
		}
	}
	return nil
}

// neededGatedPods returns as many gated pods as a ReplicaSet lacks others. A gated pod beside a warm one is left
// for the ReplicaSet controller to delete.
func neededGatedPods(rs *appsv1.ReplicaSet, pods []*corev1.Pod) []*corev1.Pod {
	var gated []*corev1.Pod
	for _, pod := range pods {
		if kube.IsGated(&pod.Spec) {
			gated = append(gated, pod)
		}
	}
	ungated := len(pods) - len(gated)
	missing := max(0, int(*rs.Spec.Replicas)-ungated)
	return gated[:min(missing, len(gated))]
}

func (r *Reconciler) openPodGate(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) error {
	// A pod made before its sandbox took over a member's volume claims names others, which will never exist.
	if !hasAllVolumeClaims(pod, rs) {
		return r.Cluster.DeletePod(ctx, pod)
	}
	_, err := r.Cluster.PatchPod(ctx, pod, manifest.Object{"spec": kube.RemoveGatePatch()})
	return err
}

// hasAllVolumeClaims reports whether a pod names every volume claim of a ReplicaSet's pod template. Both must come
// from the cache, which keeps no other kind of volume.
func hasAllVolumeClaims(pod *corev1.Pod, rs *appsv1.ReplicaSet) bool {
	for _, wanted := range rs.Spec.Template.Spec.Volumes {
		isSame := func(volume corev1.Volume) bool {
			return volume.PersistentVolumeClaim.ClaimName == wanted.PersistentVolumeClaim.ClaimName
		}
		if !slices.ContainsFunc(pod.Spec.Volumes, isSame) {
			return false
		}
	}
	return true
}

// rerunStartup runs startupCmd again in a warm pod whose container has restarted, because a restart runs only
// warmupCmd. If the command fails, it deletes the pod, and the ReplicaSet starts a cold one.
func (r *Reconciler) rerunStartup(ctx context.Context, rs *appsv1.ReplicaSet, cached *corev1.Pod) error {
	if !hasRestartedSinceStartup(cached) {
		return nil
	}
	startup := apis.StartupOf(rs.Annotations)
	if startup.Command == "" {
		return nil
	}
	// The cache may not show yet that the last pass has done this.
	pod, err := r.Cluster.CoreV1().Pods(cached.Namespace).Get(ctx, cached.Name, metav1.GetOptions{})
	if err != nil {
		return err
	}
	if !hasRestartedSinceStartup(pod) {
		return nil
	}

	// The command needs the variables that come with the token. An image's own daemon may need the command first.
	if apis.EnvdModeOf(rs.Annotations) == apis.EnvdBuiltin {
		if err := r.Armer.Arm(ctx, rs, pod); err != nil {
			return err
		}
	}
	err = r.Armer.RunStartup(ctx, rs, pod, startup)
	if err != nil && ctx.Err() == nil {
		const format = "replacing pod %s, after a restart: %v"
		r.Cluster.Eventf(rs, corev1.EventTypeWarning, reasonStartupFailed, format, pod.Name, err)
		return r.Cluster.DeletePod(ctx, pod)
	}
	patch := kube.AnnotationsPatch(map[string]string{apis.AnnotationStarted: kube.MainStatus(pod).ContainerID})
	_, err = kube.RetryTransient(ctx, func() (*corev1.Pod, error) { return r.Cluster.PatchPod(ctx, pod, patch) })
	return err
}

// hasRestartedSinceStartup reports whether a warm pod now runs another container than the one that was claimed.
func hasRestartedSinceStartup(pod *corev1.Pod) bool {
	startedIn := pod.Annotations[apis.AnnotationStarted]
	container := kube.MainStatus(pod)
	isUp := container.Started != nil && *container.Started
	return startedIn != "" && startedIn != container.ContainerID && isUp
}
