package pool

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

func readyMember() member {
	rs := &appsv1.ReplicaSet{Spec: appsv1.ReplicaSetSpec{Replicas: new(int32(1))}}
	rs.Name = "member"
	rs.UID = "member-uid"
	rs.Annotations = map[string]string{apis.AnnotationRevision: "current"}

	pod := &corev1.Pod{Spec: corev1.PodSpec{Containers: []corev1.Container{{Name: "sandbox"}}}}
	pod.GenerateName = "member-"
	pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionTrue}}
	pod.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: "sandbox", ContainerID: "c1"}}
	return member{ReplicaSet: rs, pods: []*corev1.Pod{pod}, created: now, phase: ready}
}

func TestOnlyAnUntouchedCurrentMemberWithOneReadyPodIsReady(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*member)
		want   phase
	}{
		"untouched":         {func(*member) {}, ready},
		"no pod":            {func(m *member) { m.pods = nil }, starting},
		"two pods":          {func(m *member) { m.pods = append(m.pods, m.pod()) }, starting},
		"an unready pod":    {func(m *member) { m.pod().Status.Conditions = nil }, starting},
		"a terminating pod": {func(m *member) { m.pod().DeletionTimestamp = &metav1.Time{} }, starting},
		"another revision":  {func(m *member) { m.Annotations[apis.AnnotationRevision] = "old" }, outdated},
		"old and unready": {func(m *member) {
			m.Annotations[apis.AnnotationRevision] = "old"
			m.pods = nil
		}, spent},
		"scaled":         {func(m *member) { *m.Spec.Replicas = 2 }, spent},
		"an adopted pod": {func(m *member) { m.pod().GenerateName = "other-" }, spent},
	} {
		m := readyMember()
		c.change(&m)
		if got := phaseOf(m, "current", nil, now); got != c.want {
			t.Errorf("%s: phase %d, want %d", name, got, c.want)
		}
	}
}

func TestAMemberStaysReservedOnlyWhileSomeoneMayFinishItsClaim(t *testing.T) {
	claimant := func(uid types.UID, gate string) *appsv1.ReplicaSet {
		rs := &appsv1.ReplicaSet{ObjectMeta: metav1.ObjectMeta{UID: uid}}
		rs.Spec.Template.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: gate}}
		return rs
	}
	const forStub = `{"name": "box", "uid": "1", "until": "2000-01-01T00:00:00Z"}`
	for name, c := range map[string]struct {
		claim    string
		claimant *appsv1.ReplicaSet
		want     phase
	}{
		"in time":                   {`{"until": "2002-01-01T00:00:00Z"}`, nil, reserved},
		"run out":                   {`{"until": "2000-01-01T00:00:00Z"}`, nil, spent},
		"failed":                    {`{"until": "2002-01-01T00:00:00Z", "failed": "no"}`, nil, spent},
		"unreadable":                {`?`, nil, spent},
		"its sandbox still waits":   {forStub, claimant("1", apis.SchedulingGate), reserved},
		"its sandbox has started":   {forStub, claimant("1", "another-gate"), spent},
		"its sandbox was replaced":  {forStub, claimant("2", apis.SchedulingGate), spent},
		"its sandbox has been lost": {forStub, nil, spent},
	} {
		m := readyMember()
		m.Annotations[apis.AnnotationClaim] = c.claim
		m.claim = claimOf(m.ReplicaSet)
		if got := phaseOf(m, "current", c.claimant, now); got != c.want {
			t.Errorf("%s: phase %d, want %d", name, got, c.want)
		}
	}
}

func TestAPodThatMayBeAUsersIsNotDeletedWithItsMember(t *testing.T) {
	for claim, want := range map[apis.Claim]bool{{}: false, {Failed: "no"}: false, {UID: "1"}: true, {Until: now}: true} {
		if got := mayHaveHandedOver(claim); got != want {
			t.Errorf("%+v: got %t", claim, got)
		}
	}
}

func TestAHandOverChangesTheOwnerOnlyIfThePodMoves(t *testing.T) {
	const marks = `"annotations":{"idle":null,"status.helm-sandbox/started":"c1"},"labels":{"both":"new","old":null},` +
		`"managedFields":[{}]`
	const owners = `,"ownerReferences":[{"apiVersion":"apps/v1","kind":"ReplicaSet","name":"box","uid":"box-uid",` +
		`"controller":true,"blockOwnerDeletion":true},{"$patch":"delete","uid":"member-uid"}]`
	m := readyMember()
	m.Spec.Template.Labels = map[string]string{"old": "x", "both": "old"}
	m.Spec.Template.Annotations = map[string]string{"idle": "x"}

	for uid, want := range map[types.UID]string{"member-uid": marks, "box-uid": marks + owners} {
		to := &appsv1.ReplicaSet{ObjectMeta: metav1.ObjectMeta{Name: "box", UID: uid}}
		to.Spec.Template.Labels = map[string]string{"both": "new"}
		if got := string(manifest.JSON(handOverPatch(m, to))); got != `{"metadata":{`+want+`}}` {
			t.Errorf("to %s: %s", uid, got)
		}
	}
}

func TestAMemberCannotTakeAnotherNameOrSelector(t *testing.T) {
	for name, c := range map[string]struct {
		object manifest.Object
		want   error
	}{
		"the same":     {manifest.Object{"metadata": manifest.Object{"name": "member"}}, nil},
		"another name": {manifest.Object{"metadata": manifest.Object{"name": "box"}}, ErrCannotRelabel},
		"another selector": {
			manifest.Object{
				"metadata": manifest.Object{"name": "member"},
				"spec":     manifest.Object{"selector": manifest.Object{}},
			},
			ErrCannotRelabel,
		},
	} {
		_, err := renderFor(readyMember(), func(string) (manifest.Object, error) { return c.object, nil })
		if !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestAClaimStopsWaitingForAResizeThatCannotFinish(t *testing.T) {
	refused := readyMember().pod()
	refused.Status.Conditions = []corev1.PodCondition{{Type: "PodResizePending", Reason: "Infeasible", Message: "full"}}
	applied := readyMember().pod()
	applied.Status.ContainerStatuses[0].Resources = &corev1.ResourceRequirements{}

	for want, pod := range map[string]*corev1.Pod{
		"false the pod was deleted": nil,
		"false Infeasible: full":    refused,
		"false <nil>":               readyMember().pod(),
		"true <nil>":                applied,
	} {
		if got := fmt.Sprint(isResized(pod, kube.Size{})); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestThePauseDoublesWithEachFailedClaimUntilTheProblemIsOld(t *testing.T) {
	failed := readyMember()
	failed.claim.Failed = "exit code 3"
	past := newHistory()
	for _, seconds := range []float64{1, 2, 4, 8, 16, 32, 60, 60} {
		past.recordRemoval(failed, false, now)
		if got := past.pausedUntil.Sub(now).Seconds(); got != seconds {
			t.Errorf("a pause of %v s, want %v s", got, seconds)
		}
	}
	if got := past.recentProblem(now); got != "a claim failed: exit code 3" {
		t.Errorf("the problem is %q", got)
	}

	later := now.Add(6 * time.Minute)
	if got := past.recentProblem(later); got != "" {
		t.Errorf("the problem is still %q", got)
	}
	past.recordRemoval(failed, false, later)
	if got := past.pausedUntil.Sub(later); got != time.Second {
		t.Errorf("a later failure pauses for %v", got)
	}
}

func TestACustomRequestsFailureIsReportedAndPausesNothing(t *testing.T) {
	failed := readyMember()
	failed.claim = apis.Claim{Failed: "exit code 3", Custom: true}
	past := newHistory()
	past.recordRemoval(failed, false, now)
	if !past.pausedUntil.IsZero() || past.recentProblem(now) == "" {
		t.Errorf("the history is %+v", past)
	}
}

func TestAFailedRoundIsForgottenOnceANewerMemberIsReadyOrTheTemplateChanges(t *testing.T) {
	readySince := func(offset time.Duration) func(*history) {
		m := readyMember()
		m.created = now.Add(offset)
		return func(h *history) { h.update([]member{m}, now) }
	}
	const problem = "a member never became ready: its probe did not pass"
	for name, c := range map[string]struct {
		then    func(*history)
		rounds  int
		problem string
	}{
		"an older member is ready": {readySince(-time.Second), 1, problem},
		"a newer member is ready":  {readySince(time.Second), 0, ""},
		"the same revision":        {func(h *history) { h.setRevision("") }, 1, problem},
		"another revision":         {func(h *history) { h.setRevision("next") }, 0, ""},
	} {
		past := newHistory()
		past.failedRounds = 1
		past.recordRemoval(membersOf("l")[0], true, now)
		c.then(past)
		if past.failedRounds != c.rounds || past.recentProblem(now) != c.problem || len(past.removed) != 1 {
			t.Errorf("%s: %+v", name, past)
		}
	}
}

func TestADeletedMemberIsIgnoredAndItsPodHoldsAPlaceForAWhile(t *testing.T) {
	m := readyMember()
	past := newHistory()
	past.recordRemoval(m, false, now)
	if left := past.update([]member{m}, now); len(left) != 0 {
		t.Errorf("a deleted member still counts: %v", left)
	}

	owned := metav1.ObjectMeta{OwnerReferences: []metav1.OwnerReference{kube.Owner(m.ReplicaSet)}}
	onNode := corev1.PodSpec{NodeName: "node"}
	pods := []corev1.Pod{{ObjectMeta: owned, Spec: onNode}, {ObjectMeta: owned}, {Spec: onNode}}
	for after, want := range map[time.Duration]int{29 * time.Second: 1, 30 * time.Second: 0} {
		if got := past.countDraining(pods, now.Add(after)); got != want {
			t.Errorf("after %v: %d pods drain, want %d", after, got, want)
		}
	}
}

func TestTheMostDirectProblemIsReported(t *testing.T) {
	for _, c := range []struct {
		err     error
		members string
		want    string
	}{{errors.New("forbidden"), "p", "forbidden"}, {nil, "rp", "ErrImagePull"}, {nil, "r", "recent"}} {
		if got := problemOf(c.err, membersOf(c.members), "recent"); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestALongWaitAtAnotherControllersGateIsReportedAndNeverEnded(t *testing.T) {
	m := membersOf("s")[0]
	m.pods = []*corev1.Pod{
		{Spec: corev1.PodSpec{SchedulingGates: []corev1.PodSchedulingGate{{Name: "example.com/queue"}}}},
	}
	if problem := m.startProblem(now); problem != "" {
		t.Errorf("a short wait is the problem %q", problem)
	}
	later := now.Add(time.Hour)
	m.problem = m.startProblem(later)
	next := plan(state{wanted: 1, members: []member{m}}, later)
	if next.remove != nil || !strings.Contains(m.problem, "example.com/queue") {
		t.Errorf("it removes %d members, with the problem %q", len(next.remove), m.problem)
	}
}

func TestAMemberThatFailsItsProbeIsReportedWhileNoneIsReady(t *testing.T) {
	m := membersOf("s")[0]
	m.created = now
	m.pods = []*corev1.Pod{{Spec: corev1.PodSpec{NodeName: "node"}, Status: corev1.PodStatus{Phase: corev1.PodRunning}}}
	alone := state{wanted: 1, members: []member{m}}
	late := now.Add(slowStart)
	if problem := slowStartOf(alone.members, now); problem != "" || !plan(alone, now).recheckAt.Equal(late) {
		t.Errorf("at first, the problem is %q, and the step %+v", problem, plan(alone, now))
	}
	problem := slowStartOf(alone.members, late)
	if next := plan(alone, late); next.remove != nil || !strings.Contains(problem, "has not passed its probes") {
		t.Errorf("it removes %d members, with the problem %q", len(next.remove), problem)
	}
	if problem := slowStartOf(append(membersOf("r"), m), late); problem != "" {
		t.Errorf("beside a ready member, the problem is %q", problem)
	}
}
