package lifecycle

import (
	"io"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
)

var (
	created = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	gate    = []corev1.PodSchedulingGate{{Name: apis.SchedulingGate}}
)

// sandboxWith returns a sandbox with one more annotation.
func sandboxWith(key, value string) *appsv1.ReplicaSet {
	return &appsv1.ReplicaSet{ObjectMeta: metav1.ObjectMeta{
		CreationTimestamp: metav1.NewTime(created),
		Annotations:       map[string]string{apis.AnnotationExpanded: "{}", key: value},
	}}
}

func TestASandboxExpiresAtItsTimeoutOrWithItsLease(t *testing.T) {
	for _, c := range []struct {
		key, value string
		timeout    int
		after      time.Duration
		cause      string
	}{
		{"", "", 60, time.Minute, "its timeout of 60s"},
		{apis.AnnotationCreated, "2026-01-01T01:00:00Z", 60, 61 * time.Minute, "its timeout of 60s"},
		{apis.AnnotationUnconfirmed, "2026-01-01T00:00:15Z", 1, 15 * time.Second, "the API request that made it was cut off"},
		{"", "", apis.NoTimeout, 0, ""},
		{"", "", 0, 0, ""},
	} {
		data := &sandbox.Sandbox{}
		data.Timeout = c.timeout
		end, expires := expiryOf(sandboxWith(c.key, c.value), data)
		if expires != (c.cause != "") || end.cause != c.cause || expires && end.at.Sub(created) != c.after {
			t.Errorf("%+v: got %+v, %t", c, end, expires)
		}
	}
}

func TestAnErrorDoesNotDelayAnExpiryThatIsNear(t *testing.T) {
	for _, c := range []struct {
		untilExpiry time.Duration
		err         error
		delay       time.Duration
		backsOff    bool
	}{
		{0, nil, 0, false},
		{time.Hour, nil, time.Hour, false},
		{0, io.EOF, 0, true},
		{61 * time.Second, io.EOF, 0, true},
		{time.Minute, io.EOF, 2 * time.Second, false},
		{time.Second, io.EOF, time.Second, false},
	} {
		result, err := nextPass(c.untilExpiry, c.err)
		if result.RequeueAfter != c.delay || (err != nil) != c.backsOff {
			t.Errorf("%+v: got %v, %v", c, result.RequeueAfter, err)
		}
	}
}

func TestAStartCountsOnceItIsSettled(t *testing.T) {
	gated := sandboxWith("", "")
	gated.Spec.Template.Spec.SchedulingGates = gate
	for name, rs := range map[string]*appsv1.ReplicaSet{
		"started":     sandboxWith("", ""),
		"gated":       gated,
		"unconfirmed": sandboxWith(apis.AnnotationUnconfirmed, "2026-01-01T00:00:15Z"),
		"no sandbox":  sandboxWith(apis.AnnotationExpanded, ""),
	} {
		if got := kube.HasStarted(rs); got != (name == "started") {
			t.Errorf("%s: got %t", name, got)
		}
	}
}

func TestAnOldColdStartIsNotAnnouncedAgainAfterItsEventHasGone(t *testing.T) {
	for _, c := range []struct {
		start      string
		age        time.Duration
		justOpened bool
		want       bool
	}{
		{"cold", time.Minute, false, true},
		{"cold", time.Hour, false, false},
		{"cold", time.Hour, true, true},
		{"warm", time.Minute, true, false},
	} {
		rs := sandboxWith(apis.AnnotationStart, c.start)
		if got := isRecentColdStart(rs, c.justOpened, created.Add(c.age)); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}

func TestOnlyAsManyGatesOpenAsThereArePodsMissing(t *testing.T) {
	for _, c := range []struct {
		replicas   int32
		pods, want string
	}{
		{1, "gated1", "gated1"},
		{1, "gated1 warm", ""},
		{1, "gated1 gated2", "gated1"},
		{1, "warm warm gated1", ""},
		{4, "gated1 warm gated2", "gated1 gated2"},
		{0, "gated1", ""},
	} {
		var pods []*corev1.Pod
		for name := range strings.FieldsSeq(c.pods) {
			pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Name: name}}
			if name != "warm" {
				pod.Spec.SchedulingGates = gate
			}
			pods = append(pods, pod)
		}
		var opened []string
		for _, pod := range neededGatedPods(&appsv1.ReplicaSet{Spec: appsv1.ReplicaSetSpec{Replicas: &c.replicas}}, pods) {
			opened = append(opened, pod.Name)
		}
		if got := strings.Join(opened, " "); got != c.want {
			t.Errorf("%+v: opened %q", c, got)
		}
	}
}

func TestAPodMustNameEveryVolumeClaimOfItsSandbox(t *testing.T) {
	specWith := func(names string) corev1.PodSpec {
		var spec corev1.PodSpec
		for name := range strings.FieldsSeq(names) {
			source := corev1.VolumeSource{PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: name}}
			spec.Volumes = append(spec.Volumes, corev1.Volume{VolumeSource: source})
		}
		return spec
	}
	rs := &appsv1.ReplicaSet{}
	rs.Spec.Template.Spec = specWith("a b")
	for names, want := range map[string]bool{"a b": true, "c b a": true, "a c": false, "": false} {
		if got := hasAllVolumeClaims(&corev1.Pod{Spec: specWith(names)}, rs); got != want {
			t.Errorf("%q: got %t", names, got)
		}
	}
}

func TestAPodIsResizedOnlyOnRequest(t *testing.T) {
	specWith := func(cpu string) corev1.PodSpec {
		resources := corev1.ResourceRequirements{Limits: corev1.ResourceList{"cpu": resource.MustParse(cpu)}}
		return corev1.PodSpec{Containers: []corev1.Container{{Resources: resources}}}
	}
	for _, c := range []struct {
		resized, podCPU string
		want            bool
	}{{"true", "1", true}, {"true", "2", false}, {"", "1", false}} {
		rs := sandboxWith(apis.AnnotationResized, c.resized)
		rs.Spec.Template.Spec = specWith("2")
		if got := needsResize(rs, &corev1.Pod{Spec: specWith(c.podCPU)}); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}

func TestStartupRunsAgainOnlyInAWarmPodsNewContainer(t *testing.T) {
	for _, c := range []struct {
		startedIn string
		up        *bool
		want      bool
	}{
		{"old", new(true), true},
		{"old", new(false), false},
		{"old", nil, false},
		{"new", new(true), false},
		{"", new(true), false},
	} {
		pod := &corev1.Pod{Spec: corev1.PodSpec{Containers: []corev1.Container{{Name: "sandbox"}}}}
		pod.Annotations = map[string]string{apis.AnnotationStarted: c.startedIn}
		pod.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: "sandbox", ContainerID: "new", Started: c.up}}
		if got := hasRestartedSinceStartup(pod); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}
