package kube

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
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

func TestOnlyAnnotationsThatAdmissionCheckedAreTrusted(t *testing.T) {
	const marks = `annotations: {status.helm-sandbox/pool: python, status.helm-sandbox/expanded: "{}"}`
	cluster := &Cluster{Namespace: "pools"}
	for _, c := range []struct {
		metadata  string
		pool      string
		isSandbox bool
	}{
		{"namespace: pools", "", false},
		{"namespace: pools, " + marks, "python", true},
		{"namespace: other, " + marks, "", true},
		{"namespace: other, annotations: {status.helm-sandbox/pool: a@other/b}", "a@other/b", false},
		{"namespace: other, annotations: {status.helm-sandbox/pool: a@pools}", "", false},
		{"namespace: pools, ownerReferences: [{kind: Job, controller: true}], " + marks, "python", true},
		{"namespace: pools, ownerReferences: [{kind: Deployment, controller: true}], " + marks, "", false},
	} {
		rs := parse[appsv1.ReplicaSet](t, "metadata: {"+c.metadata+"}")
		if cluster.PoolOf(rs) != c.pool || IsSandbox(rs) != c.isSandbox {
			t.Errorf("%s: pool %q, sandbox %t", c.metadata, cluster.PoolOf(rs), IsSandbox(rs))
		}
	}
}

func TestTheCreatedAnnotationBeatsTheCreationTimestamp(t *testing.T) {
	for annotation, want := range map[string]string{"2026-02-02T00:00:00Z": "2026-02-02", "soon": "2026-01-01"} {
		rs := parse[appsv1.ReplicaSet](t, `metadata: {creationTimestamp: "2026-01-01T00:00:00Z"}`)
		rs.Annotations = map[string]string{"status.helm-sandbox/created": annotation}
		if got := Created(rs).UTC().Format(time.DateOnly); got != want {
			t.Errorf("%s: got %s, want %s", annotation, got, want)
		}
	}
}

func TestTheSenderBeatsTheUserThatARequestNames(t *testing.T) {
	const data = `sandbox-data: '{"user": "named", "template": "python"}'`
	for annotations, want := range map[string]Origin{
		data: {User: "named", Template: "python"},
		data + ", status.helm-sandbox/sender: ann, status.helm-sandbox/team: blue": {"ann", "blue", "python"},
		"sandbox-data: broken, status.helm-sandbox/sender: ann":                    {User: "ann"},
	} {
		rs := parse[appsv1.ReplicaSet](t, "metadata: {annotations: {"+annotations+"}}")
		if got := OriginOf(rs); got != want {
			t.Errorf("%s: got %+v", annotations, got)
		}
	}
}

func TestWhichPodsAreReadyAndActive(t *testing.T) {
	const ready = `status: {conditions: [{type: Ready, status: "True"}]}`
	for text, want := range map[string]struct{ ready, active bool }{
		ready: {true, true},
		`status: {conditions: [{type: Ready, status: "False"}]}`:          {false, true},
		`metadata: {deletionTimestamp: "2026-01-01T00:00:00Z"}, ` + ready: {false, false},
		`status: {phase: Failed}`:                                         {false, false},
		`status: {phase: Succeeded}`:                                      {false, false},
	} {
		pod := parse[corev1.Pod](t, "{"+text+"}")
		if IsReady(pod) != want.ready || IsActive(pod) != want.active {
			t.Errorf("%s: ready %t, active %t", text, IsReady(pod), IsActive(pod))
		}
	}
}

func TestASizeIsAppliedOnceTheContainerRunsWithItsLimits(t *testing.T) {
	size := SizeOf(parse[corev1.PodSpec](t, `containers:
- {name: sidecar}
- {name: sandbox, resources: {requests: {cpu: 1m}, limits: {cpu: 1, ephemeral-storage: 1Gi}}}`))
	const (
		wanted  = "{requests: {cpu: 1m}, limits: {cpu: 1000m}}"
		smaller = "{requests: {cpu: 1m}, limits: {cpu: 500m}}"
		rounded = "{requests: {cpu: 2m}, limits: {cpu: 1}}"
	)
	for _, c := range []struct {
		spec, running, conditions string
		requested, applied        bool
	}{
		{wanted, wanted, "", true, true},
		{wanted, rounded, "", true, true},
		{wanted, smaller, "", true, false},
		{wanted, "null", "", true, false},
		{wanted, wanted, "{type: PodResizePending, reason: Deferred}", true, false},
		{wanted, wanted, "{type: PodResizeInProgress, reason: Error}", true, false},
		{smaller, wanted, "", false, false},
		{rounded, wanted, "", false, false},
	} {
		pod := parse[corev1.Pod](t, "spec: {containers: [{name: sandbox, resources: "+c.spec+"}]}\n"+
			"status: {conditions: ["+c.conditions+"], containerStatuses: [{name: a}, {name: sandbox, resources: "+
			c.running+"}]}")
		if size.IsRequestedBy(pod) != c.requested || size.IsAppliedTo(pod) != c.applied {
			t.Errorf("%+v: requested %t, applied %t", c, size.IsRequestedBy(pod), size.IsAppliedTo(pod))
		}
	}
}

func TestTheCacheKeepsWhatEachKindOfReplicaSetNeeds(t *testing.T) {
	const (
		labels     = "selector: {matchLabels: {a: b}}, template: {metadata: {labels: {a: b}}, "
		containers = "containers: [{name: sandbox, resources: {limits: {cpu: 1}}}], "
		volumes    = "volumes: [{name: home, persistentVolumeClaim: {claimName: home-1}}]"
		whole      = labels + `spec: {containers: [{name: sandbox, image: big, resources: {limits: {cpu: 1}}}],
			volumes: [{name: tmp, emptyDir: {}}, {name: home, persistentVolumeClaim: {claimName: home-1}}]`
		gated = whole + ", schedulingGates: [{name: helm-sandbox/start}]"
	)
	for name, c := range map[string]struct{ annotations, spec, want string }{
		"gated":   {"", gated, gated},
		"member":  {"status.helm-sandbox/pool: p", whole, labels + "spec: {" + containers + volumes},
		"resized": {"status.helm-sandbox/resized: x", whole, "template: {spec: {" + containers + volumes},
		"running": {"", whole, "template: {spec: {" + volumes},
	} {
		metadata := "metadata: {annotations: {" + c.annotations + "}}\n"
		rs := parse[appsv1.ReplicaSet](t, metadata+"spec: {"+strings.ReplaceAll(c.spec, "\t", " ")+"}}}")
		rs.Annotations[corev1.LastAppliedConfigAnnotation] = "{}"
		trimReplicaSet(rs)
		want := parse[appsv1.ReplicaSet](t, metadata+"spec: {"+strings.ReplaceAll(c.want, "\t", " ")+"}}}")
		if diff := cmp.Diff(want, rs); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestTheCacheKeepsAPodsRunningSizeOnlyInAPool(t *testing.T) {
	const whole = `
metadata: {labels: {sbx-network: a, other: b}, managedFields: [{manager: kubelet}]}
spec: {nodeName: node, hostNetwork: true, restartPolicy: Always, containers: [{name: sandbox, image: big}]}
status:
  phase: Running
  podIP: 192.0.2.1
  hostIP: 192.0.2.2
  conditions: [{type: Ready}, {type: Initialized}, {type: PodResizePending, reason: Deferred}]
  containerStatuses: [{name: sandbox, image: big, containerID: c1, started: true, restartCount: 2, resources: {}}]`
	const trimmed = `
metadata: {labels: {sbx-network: a}}
spec: {nodeName: node, hostNetwork: true, containers: [{name: sandbox}]}
status:
  phase: Running
  podIP: 192.0.2.1
  conditions: [{type: Ready}, {type: PodResizePending, reason: Deferred}]
  containerStatuses: [{name: sandbox, containerID: c1, started: true, restartCount: 2}]`

	for pool, wantSize := range map[string]*corev1.ResourceRequirements{"": nil, "python": {}} {
		pod := parse[corev1.Pod](t, whole)
		pod.Annotations = map[string]string{"status.helm-sandbox/pool": pool}
		want := parse[corev1.Pod](t, trimmed)
		want.Annotations = pod.Annotations
		want.Status.ContainerStatuses[0].Resources = wantSize
		trimPod(pod)
		if diff := cmp.Diff(want, pod); diff != "" {
			t.Errorf("pool %q: %s", pool, diff)
		}
	}
}

func TestALongMessageIsCutBetweenCharacters(t *testing.T) {
	start := strings.Repeat("a", 999)
	for text, want := range map[string]string{"short": "short", start + "bc": start + "b", start + "é": start} {
		if got := TruncateMessage(text); got != want {
			t.Errorf("%d bytes became %d, want %d", len(text), len(got), len(want))
		}
	}
}
