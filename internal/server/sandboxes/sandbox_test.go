package sandboxes

import (
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/auth"
)

func newReplicaSet() *appsv1.ReplicaSet {
	annotations := map[string]string{
		apis.AnnotationData:     `{"name": "one", "timeout": 60}`,
		apis.AnnotationExpanded: "{}",
		apis.AnnotationCreated:  "2030-01-02T03:04:05.678Z",
	}
	return &appsv1.ReplicaSet{ObjectMeta: metav1.ObjectMeta{Name: "one", Annotations: annotations}}
}

func TestASandboxRunsOnceItHasAReadyPod(t *testing.T) {
	for readyPods, want := range []string{"creating", "running"} {
		rs := newReplicaSet()
		rs.Status.ReadyReplicas = int32(readyPods)
		got := FromReplicaSet(rs)
		if got.Status != want || got.Name != "one" || got.CreatedAt != "2030-01-02T03:04:05Z" {
			t.Errorf("with %d ready pods: got %+v", readyPods, got.SandboxData)
		}
	}
	if got := fromReadyReplicaSet(newReplicaSet()).Status; got != "running" {
		t.Errorf("a sandbox whose status is behind its pod is %q", got)
	}
}

func TestOtherReplicaSetsAreNotSandboxes(t *testing.T) {
	for name, change := range map[string]func(*appsv1.ReplicaSet){
		"not expanded":    func(rs *appsv1.ReplicaSet) { delete(rs.Annotations, apis.AnnotationExpanded) },
		"unreadable data": func(rs *appsv1.ReplicaSet) { rs.Annotations[apis.AnnotationData] = "{" },
		"being deleted":   func(rs *appsv1.ReplicaSet) { rs.DeletionTimestamp = new(metav1.Now()) },
	} {
		rs := newReplicaSet()
		change(rs)
		if got := FromReplicaSet(rs); got != nil {
			t.Errorf("%s: got %+v", name, got.SandboxData)
		}
	}
}

func TestASandboxBelongsToItsTeamAndAStubToTheAdmins(t *testing.T) {
	for _, test := range []struct {
		team   string
		caller auth.Caller
		want   bool
	}{
		{"blue", auth.Caller{Team: "blue"}, true},
		{"blue", auth.Caller{Team: "red"}, false},
		{"blue", auth.Caller{Team: "red", Admin: true}, false},
		{"", auth.Caller{Team: "red"}, false},
		{"", auth.Caller{Team: "red", Admin: true}, true},
	} {
		rs := newReplicaSet()
		rs.Annotations[apis.AnnotationTeam] = test.team
		if got := FromReplicaSet(rs).BelongsTo(test.caller); got != test.want {
			t.Errorf("team %q, caller %+v: got %t", test.team, test.caller, got)
		}
	}
}
