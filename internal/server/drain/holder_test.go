package drain

import (
	"slices"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// podNamed returns a ready pod whose UID and container's ID are its name, after some changes.
func podNamed(name string, changes ...func(*corev1.Pod)) *corev1.Pod {
	pod := &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Name: name, UID: types.UID(name)},
		Spec:       corev1.PodSpec{Containers: []corev1.Container{{Name: "sandbox"}}},
		Status: corev1.PodStatus{
			Conditions: []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionTrue}},
			ContainerStatuses: []corev1.ContainerStatus{{
				Name:        "sandbox",
				ContainerID: name,
				State:       corev1.ContainerState{Running: &corev1.ContainerStateRunning{}},
			}},
		},
	}
	for _, change := range changes {
		change(pod)
	}
	return pod
}

func deleted(pod *corev1.Pod)   { pod.DeletionTimestamp = new(metav1.Now()) }
func young(pod *corev1.Pod)     { pod.CreationTimestamp = metav1.Now() }
func notReady(pod *corev1.Pod)  { pod.Status.Conditions = nil }
func restarted(pod *corev1.Pod) { pod.Status.ContainerStatuses[0].ContainerID = "another" }

func failed(pod *corev1.Pod) {
	pod.Status.Phase = corev1.PodFailed
	pod.Status.Reason = "Evicted"
}

func killed(pod *corev1.Pod) {
	end := &corev1.ContainerStateTerminated{ExitCode: 137, Reason: "OOMKilled"}
	pod.Status.ContainerStatuses[0].State = corev1.ContainerState{Terminated: end}
}

var old = apis.Holding{Holder: apis.Holder{Pod: "old", PodUID: "old", Container: "old"}}

func TestWhoHoldsTheFiles(t *testing.T) {
	type pods = []*corev1.Pod
	evicted, next := podNamed("old", deleted), podNamed("next", notReady)
	resumed := apis.Pause{ResumedFrom: apis.PhaseStored, Since: time.Unix(1, 0)}
	sinceResume := old
	sinceResume.PauseSince = resumed.Since
	for name, c := range map[string]struct {
		record   apis.Holding
		pods     pods
		pause    apis.Pause
		replicas int32
		want     string
		wantFate fate
	}{
		"a pod that is starting": {pods: pods{next}},
		"a ready pod":            {pods: pods{podNamed("old")}, want: "old", wantFate: running},
		"a pod that is unready":  {record: old, pods: pods{podNamed("old", notReady)}, want: "old", wantFate: unready},
		"an evicted pod":         {record: old, pods: pods{podNamed("next"), evicted}, want: "old", wantFate: leaving},
		"evicted unrecorded":     {pods: pods{next, evicted}, want: "old", wantFate: leaving},
		"replaced unrecorded":    {pods: pods{podNamed("next", young), evicted}, want: "old", wantFate: leaving},
		"a released pod":         {record: apis.Holding{Released: []string{"old"}}, pods: pods{next, evicted}},
		"a replica too many":     {pods: pods{evicted, podNamed("next")}, want: "next", wantFate: running},
		"several replicas":       {record: old, pods: pods{evicted}, replicas: 2},
		"a pod that is gone":     {record: old, pods: pods{next}, want: "old", wantFate: gone},
		"a failed pod":           {record: old, pods: pods{podNamed("old", failed)}, want: "old", wantFate: gone},
		"a killed container":     {record: old, pods: pods{podNamed("old", killed)}, want: "old", wantFate: gone},
		"a restarted container":  {record: old, pods: pods{podNamed("old", restarted)}, want: "old", wantFate: gone},

		"stored":           {record: old, pods: pods{evicted}, pause: apis.Pause{Phase: apis.PhaseStored}},
		"stopped":          {record: old, pause: apis.Pause{Phase: apis.PhaseStopped}},
		"frozen and saved": {record: old, pods: pods{evicted}, pause: apis.Pause{Phase: apis.PhaseFrozen, Saved: true}},
		"frozen only":      {record: old, pause: apis.Pause{Phase: apis.PhaseFrozen}, want: "old", wantFate: gone},
		"pausing": {
			record: old, pods: pods{evicted}, pause: apis.Pause{Phase: apis.PhasePausing}, want: "old", wantFate: leaving,
		},
		"resuming":        {record: old, pause: apis.Pause{Phase: apis.PhaseResuming, ResumedFrom: apis.PhaseStored}},
		"an unseen pause": {record: old, pods: pods{evicted, next}, pause: resumed},
		"evicted after a resume": {
			record: sinceResume, pods: pods{evicted}, pause: resumed, want: "old", wantFate: leaving,
		},
	} {
		t.Run(name, func(t *testing.T) {
			rs := &appsv1.ReplicaSet{Spec: appsv1.ReplicaSetSpec{Replicas: new(max(c.replicas, 1))}}
			rs.Annotations = map[string]string{apis.AnnotationPause: string(manifest.JSON(c.pause))}
			holder, got := view{rs: rs, pods: c.pods, record: c.record, drains: true}.holder()
			if holder.Pod != c.want || got != c.wantFate {
				t.Errorf("got %q with fate %d, want %q with fate %d", holder.Pod, got, c.want, c.wantFate)
			}
		})
	}
}

func TestEveryTerminatingPodButTheHoldersIsReleased(t *testing.T) {
	v := view{pods: []*corev1.Pod{podNamed("old", deleted), podNamed("other", deleted)}, record: old, drains: true}
	record, isNews := v.holding(old.Holder)
	if !slices.Equal(record.Released, []string{"other"}) || !isNews {
		t.Errorf("got %v, news: %t", record, isNews)
	}
	v.record, v.pods = record, v.pods[:1]
	if _, isNews := v.holding(old.Holder); isNews {
		t.Error("the end of a released pod costs a write")
	}
}

func TestALossSaysWhatHappened(t *testing.T) {
	for want, pod := range map[string]*corev1.Pod{
		"pod old was removed":                                      nil,
		"pod old failed (Evicted)":                                 podNamed("old", failed, killed),
		"the container of pod old was restarted":                   podNamed("old", restarted),
		"the container of pod old ended with code 137 (OOMKilled)": podNamed("old", killed),
	} {
		if got := whatHappened(old.Holder, pod); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
