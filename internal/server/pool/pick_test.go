package pool

import (
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/workqueue"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

func TestTheLeaderAndAFollowerStartFromOppositeEnds(t *testing.T) {
	elected := make(chan struct{})
	claimer := &Claimer{Elected: elected}
	first := func() string {
		return claimer.inPickingOrder([]member{{problem: "oldest"}, {}, {problem: "youngest"}}, &Request{})[0].problem
	}
	asFollower := first()
	close(elected)
	if asLeader := first(); asFollower != "youngest" || asLeader != "oldest" {
		t.Errorf("a follower takes the %s, and the leader the %s", asFollower, asLeader)
	}
}

func TestOnlyAMemberThatHasJustStartedIsWorthAWait(t *testing.T) {
	now := time.Now()
	for name, change := range map[string]func(*member, *corev1.ContainerStatus){
		"":               func(*member, *corev1.ContainerStatus) {},
		"a problem":      func(m *member, _ *corev1.ContainerStatus) { m.problem = "no node" },
		"a reservation":  func(m *member, _ *corev1.ContainerStatus) { m.phase = reserved },
		"a restart":      func(_ *member, c *corev1.ContainerStatus) { c.RestartCount = 1 },
		"a pull":         func(_ *member, c *corev1.ContainerStatus) { c.State.Running = nil },
		"a slow warm-up": func(_ *member, c *corev1.ContainerStatus) { c.State.Running.StartedAt.Time = now.Add(-probeLag) },
	} {
		m := readyMember()
		m.phase = starting
		container := &m.pod().Status.ContainerStatuses[0]
		container.State.Running = &corev1.ContainerStateRunning{StartedAt: metav1.NewTime(now)}
		if change(&m, container); m.isNearlyReady(now) != (name == "") {
			t.Errorf("with %q, it is nearly ready: %v", name, m.isNearlyReady(now))
		}
	}
}

func TestARefillYieldsToABurstButNotToSteadyDemand(t *testing.T) {
	start := time.Now()
	past := newHistory()
	for _, pass := range []struct {
		at, lastRequest time.Duration
		hasQueue        bool
		missing, want   int
	}{
		{0, 0, false, 5, 0},
		{burstGap, 0, false, 5, 5},
		{time.Minute, 0, false, 0, 0},
		{time.Hour, time.Hour, false, 1, 0},
		{time.Hour + maxYield/2, time.Hour + maxYield/2, false, 2, 0},
		{time.Hour + maxYield, time.Hour + maxYield, false, 3, 3},
		{time.Hour + 2*maxYield, time.Hour, true, 3, 0},
		{time.Hour + MaxDeferral, time.Hour + MaxDeferral, true, 3, 3},
	} {
		next := step{create: pass.missing}
		past.yieldToClaims(&next, start.Add(pass.lastRequest), pass.hasQueue, start.Add(pass.at))
		if isHeld := pass.want < pass.missing; next.create != pass.want || isHeld == next.recheckAt.IsZero() {
			t.Errorf("at %s, the step is %+v", pass.at, next)
		}
	}
}

func TestABurstLastsUntilItsLastStubHasItsPod(t *testing.T) {
	asked := time.Now().Add(-time.Second).Truncate(time.Second)
	stub := func(start string, gates ...corev1.PodSchedulingGate) *appsv1.ReplicaSet {
		rs := &appsv1.ReplicaSet{}
		rs.Annotations = map[string]string{
			apis.AnnotationExpanded: "1",
			apis.AnnotationDemand:   "web",
			apis.AnnotationStart:    start,
			apis.AnnotationCreated:  apis.FormatTime(asked),
		}
		rs.Spec.Template.Spec.SchedulingGates = gates
		return rs
	}
	for start, wantLater := range map[string]bool{apis.StartWarm: true, apis.StartCold: false} {
		r := &Reconciler{Cluster: &kube.Cluster{}}
		q := workqueue.NewTypedRateLimitingQueue(workqueue.DefaultTypedControllerRateLimiter[string]())
		defer q.ShutDown()
		gated := stub(apis.StartWarm, corev1.PodSchedulingGate{Name: apis.SchedulingGate})
		r.onChange(nil, gated, q)
		r.onChange(stub(start), stub(start), q)
		if active := r.demand.lastActive("web"); !active.Equal(asked) {
			t.Errorf("the pool was last active at %s, and not at the request", active)
		}
		r.onChange(gated, stub(start), q)
		if isLater := r.demand.lastActive("web").After(asked); isLater != wantLater {
			t.Errorf("a %s start prolongs the burst: %v", start, isLater)
		}
	}
}
