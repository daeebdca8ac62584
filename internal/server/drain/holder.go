package drain

import (
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

// fate is what has become of a sandbox's holder.
// The fates from leaving on are those in which the files must be saved, or given up.
type fate int

const (
	// noHolder means that no container has files that would be missed.
	noHolder fate = iota
	running
	// unready may mean that the kubelet is ending the container by itself, which the pod shows only afterwards.
	unready
	leaving
	gone
)

// view is a sandbox at one moment. Its methods make the package's decisions.
type view struct {
	rs *appsv1.ReplicaSet
	// pods include those that are terminating or have ended.
	pods   []*corev1.Pod
	record apis.Holding
	// drains is whether the sandbox's files can be saved.
	drains bool
}

// holder returns the container that has the sandbox's latest files, and what has become of it.
func (v view) holder() (apis.Holder, fate) {
	if replicas := v.rs.Spec.Replicas; replicas != nil && *replicas > 1 {
		return apis.Holder{}, noHolder
	}
	holder := v.record.Holder
	holderFate := fateOf(holder, v.pod(holder))
	// A pause ends its pod on purpose.
	if holderFate == noHolder || holderFate >= leaving && isSettledByPause(holder, apis.PauseOf(v.rs.Annotations)) {
		holder = v.newHolder()
		holderFate = fateOf(holder, v.pod(holder))
	}
	return holder, holderFate
}

// newHolder picks the holder of a sandbox that has none on record.
func (v view) newHolder() apis.Holder {
	pause := apis.PauseOf(v.rs.Annotations)
	isStarting := kube.IsGated(&v.rs.Spec.Template.Spec) || v.rs.Annotations[apis.AnnotationUnconfirmed] != ""
	if isStarting || pause.Phase != apis.PhaseRunning {
		return apis.Holder{}
	}
	pod := v.find(func(pod *corev1.Pod) bool { return kube.IsReady(pod) && isRunning(pod) })
	// A pod may be evicted before any leader has seen it ready.
	evicted := v.find(func(pod *corev1.Pod) bool { return v.isUnreleased(pod) && string(pod.UID) != v.record.PodUID })
	if v.drains && evicted != nil && (pod == nil || replaces(pod, evicted)) {
		pod = evicted
	}
	if pod == nil {
		return apis.Holder{}
	}
	container := kube.MainStatus(pod).ContainerID
	return apis.Holder{Pod: pod.Name, PodUID: string(pod.UID), Container: container, PauseSince: pause.Since}
}

// pod returns a holder's pod, or nil.
func (v view) pod(holder apis.Holder) *corev1.Pod {
	return v.find(func(pod *corev1.Pod) bool { return string(pod.UID) == holder.PodUID })
}

func (v view) find(matches func(*corev1.Pod) bool) *corev1.Pod {
	if i := slices.IndexFunc(v.pods, matches); i >= 0 {
		return v.pods[i]
	}
	return nil
}

// replaces reports whether a pod was made after another was deleted, and so was never a replica beside it.
func replaces(pod, deleted *corev1.Pod) bool {
	deletedAt := deleted.DeletionTimestamp.Time
	if seconds := deleted.DeletionGracePeriodSeconds; seconds != nil {
		deletedAt = deletedAt.Add(-time.Duration(*seconds) * time.Second)
	}
	return !pod.CreationTimestamp.Time.Before(deletedAt)
}

func (v view) isUnreleased(pod *corev1.Pod) bool {
	return isShuttingDown(pod) && !slices.Contains(v.record.Released, string(pod.UID))
}

// holding returns the record that names a holder and releases every other terminating pod, and whether it is news.
func (v view) holding(holder apis.Holder) (record apis.Holding, isNews bool) {
	record.Holder = holder
	isNews = holder.PodUID != v.record.PodUID || holder.Container != v.record.Container
	for _, pod := range v.pods {
		if v.drains && isShuttingDown(pod) && string(pod.UID) != holder.PodUID {
			record.Released = append(record.Released, string(pod.UID))
			isNews = isNews || v.isUnreleased(pod)
		}
	}
	return record, isNews
}

func fateOf(holder apis.Holder, pod *corev1.Pod) fate {
	switch {
	case holder.PodUID == "":
		return noHolder
	case pod == nil || hasEnded(holder, pod):
		return gone
	case pod.DeletionTimestamp != nil:
		return leaving
	case !kube.IsReady(pod):
		return unready
	default:
		return running
	}
}

func hasEnded(holder apis.Holder, pod *corev1.Pod) bool {
	container := kube.MainStatus(pod)
	isReplaced := container.ContainerID != "" && container.ContainerID != holder.Container
	return isReplaced || container.State.Terminated != nil || pod.Status.Phase == corev1.PodFailed
}

// isSettledByPause reports whether a pause has stored a holder's files, or was asked to drop them.
func isSettledByPause(holder apis.Holder, pause apis.Pause) bool {
	switch pause.Phase {
	case apis.PhaseStored, apis.PhaseStopped:
		return true
	case apis.PhaseRunning:
		// The whole pause may have passed since the holder was last looked at.
		return pause.ResumedFrom == apis.PhaseStored && !pause.Since.Equal(holder.PauseSince)
	default:
		return pause.Saved || pause.ResumedFrom == apis.PhaseStored
	}
}

func isRunning(pod *corev1.Pod) bool {
	return kube.MainStatus(pod).State.Running != nil
}

func isShuttingDown(pod *corev1.Pod) bool {
	return pod.DeletionTimestamp != nil && isRunning(pod)
}
