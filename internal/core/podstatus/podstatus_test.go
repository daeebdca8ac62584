package podstatus

import (
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"
)

func parse[T any](t *testing.T, text string) *T {
	t.Helper()
	object := new(T)
	if err := yaml.UnmarshalStrict([]byte(text), object); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return object
}

func TestASlowStartIsNoProblem(t *testing.T) {
	for _, c := range []struct{ podStatus, want string }{
		{"containerStatuses: [{state: {waiting: {}}}]", ""},
		{"containerStatuses: [{state: {waiting: {reason: ContainerCreating}}}]", ""},
		{"containerStatuses: [{state: {waiting: {reason: PodInitializing}}}]", ""},
		{"initContainerStatuses: [{state: {terminated: {reason: Completed}}}]", ""},
		{"conditions: [{type: PodScheduled, reason: SchedulingGated}]", ""},
		{"conditions: [{type: PodScheduled, reason: Unschedulable, message: full}]", "Unschedulable: full"},
		{"containerStatuses: [{state: {waiting: {reason: ErrImagePull, message: absent}}}]", "ErrImagePull: absent"},
		{"initContainerStatuses: [{state: {waiting: {reason: CrashLoopBackOff}}}]", "CrashLoopBackOff"},
		{
			"containerStatuses: [{name: main, restartCount: 1, state: {terminated: {reason: OOMKilled}}}]",
			"container main keeps ending: OOMKilled",
		},
	} {
		pod := parse[corev1.Pod](t, "status: {"+c.podStatus+"}")
		if got := Problem(&appsv1.ReplicaSet{}, []*corev1.Pod{{}, pod}); got != c.want {
			t.Errorf("%s: got %q, want %q", c.podStatus, got, c.want)
		}
	}
}

func TestAReplicaSetThatCannotMakeItsPodSaysWhy(t *testing.T) {
	for status, want := range map[corev1.ConditionStatus]string{"True": "over quota", "False": ""} {
		rs := parse[appsv1.ReplicaSet](t, "status: {conditions: [{type: ReplicaFailure, message: over quota}]}")
		rs.Status.Conditions[0].Status = status
		if got := Problem(rs, nil); got != want {
			t.Errorf("%s: got %q, want %q", status, got, want)
		}
	}
}

func TestLackOfRoomIsToldFromOtherReasons(t *testing.T) {
	for problem, want := range map[string]bool{
		`pods "a-1" is forbidden: exceeded quota: small, requested: pods=1`:          true,
		"Unschedulable: 0/3 nodes are available: 3 Insufficient memory.":             true,
		"Unschedulable: 0/1 nodes are available: 1 Too many pods.":                   true,
		"Unschedulable: 0/1 nodes are available: 1 Insufficient nvidia.com/gpu.":     false,
		"Unschedulable: 0/1 nodes are available: 1 node(s) had untolerated taint(s)": false,
		`pods "a-1" is forbidden: failed quota: small: must specify limits.cpu`:      false,
	} {
		if got := IsLackOfRoom(problem); got != want {
			t.Errorf("%s: got %t", problem, got)
		}
	}
}

func TestOnlyALackOfNodesAndAPullThatMayWorkNextTimeMayPass(t *testing.T) {
	for problem, want := range map[string]bool{
		"Unschedulable: 0/1 nodes are available":                     true,
		"ErrImagePull: dial tcp: i/o timeout":                        true,
		"ErrImagePull: 429 Too Many Requests":                        true,
		`ImagePullBackOff: Back-off pulling image "a:1"`:             true,
		`ErrImagePull: failed to resolve reference "a:1": not found`: false,
		"ErrImagePull: reading manifest 1 in a: manifest unknown":    false,
		"InvalidImageName": false,
		"CrashLoopBackOff": false,
		`pods "a-1" is forbidden: exceeded quota: small`: false,
	} {
		if got := MayPass(problem); got != want {
			t.Errorf("%s: got %t", problem, got)
		}
	}
}

func TestEachStageOfAStartIsNamedWithItsNextStep(t *testing.T) {
	for pod, want := range map[string][2]string{
		"spec: {schedulingGates: [{name: helm-sandbox/start}]}":              {"for the server", "helm sandbox status"},
		"spec: {schedulingGates: [{name: helm-sandbox/start}, {name: a/b}]}": {"gate, a/b", "ask the controller"},
		"spec: {}": {"no node yet", ""},
		"{spec: {nodeName: a}, status: {phase: Pending}}": {"pulling images", ""},
		"{spec: {nodeName: a}, status: {phase: Running}}": {"probes", "noStartupProbe"},
	} {
		stage := Stage([]*corev1.Pod{parse[corev1.Pod](t, pod)})
		step := NextStep(stage)
		if !strings.Contains(stage, want[0]) || !strings.Contains(step, want[1]) || (step == "") != (want[1] == "") {
			t.Errorf("%s: got %q and %q", pod, stage, step)
		}
	}
	if got := Stage(nil); got != "it has no pod yet" {
		t.Errorf("got %q", got)
	}
}

func TestKubernetesProblemsHaveANextStep(t *testing.T) {
	for problem, want := range map[string]string{
		`pods "a" is forbidden: exceeded quota: small`:                    "ResourceQuota",
		`pods "a" is forbidden: minimum cpu usage per Container is 50m`:   "sandboxInit",
		`pods "a" is forbidden: violates PodSecurity "restricted:latest"`: "--restricted",
		"a member never became ready: ErrImagePull: not found":            "imagePullSecrets",
		"Unschedulable: 0/1 nodes are available":                          "uncordon",
		"container sandbox keeps ending: OOMKilled":                       "--previous",
	} {
		if got := NextStep(problem); !strings.Contains(got, want) {
			t.Errorf("%s: got %q", problem, got)
		}
	}
}
