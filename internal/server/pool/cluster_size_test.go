package pool_test

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
	. "helm-sandbox/test/harness"
)

// wantIdle waits until a pool has just these members, idle and at their own size, and checks that it has no problem.
func wantIdle(t *testing.T, stack *Stack, template string, before []appsv1.ReplicaSet) {
	t.Helper()
	for _, m := range awaitMembers(t, stack, template, len(before)) {
		if !slices.ContainsFunc(before, func(old appsv1.ReplicaSet) bool { return old.UID == m.UID }) {
			t.Fatalf("member %s has taken another's place", m.Name)
		}
		pod := awaitPod(t, stack, m.Name)
		if m.Annotations[apis.AnnotationClaim] != "" || !kube.SizeOf(&m.Spec.Template.Spec).IsAppliedTo(&pod) {
			t.Errorf("member %s is not as it was: %v, %v", m.Name, m.Annotations, pod.Spec.Containers[0].Resources)
		}
	}
	if problem := stack.Report(t).Pools[0].Problem; problem != "" {
		t.Errorf("the pool has the problem %q", problem)
	}
}

// addNode tells the API server how large the simulated node is, until the test ends.
func addNode(t *testing.T, stack *Stack) {
	t.Helper()
	node := &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: NodeName}}
	node.Status.Allocatable = corev1.ResourceList{"cpu": resource.MustParse(NodeCPU), "memory": resource.MustParse("16Gi")}
	_, err := stack.CoreV1().Nodes().Create(t.Context(), node, metav1.CreateOptions{})
	Must(t, err)
	t.Cleanup(func() {
		Must(t, stack.CoreV1().Nodes().Delete(context.WithoutCancel(t.Context()), NodeName, metav1.DeleteOptions{}))
	})
}

func TestAResizeThatTheKubeletRefusesCostsNoMember(t *testing.T) {
	stack := configure(t, "kept", `"pool": {"size": 2}`)
	members := awaitMembers(t, stack, "kept", 2)

	createStub(t, stack, "too-large", "template=kept", "cpu=64", "cpu-limit=65")
	awaitPod(t, stack, "too-large")
	wantStart(t, stack, "too-large", "cold", "the node has too little CPU")
	wantIdle(t, stack, "kept", members)

	const body = `{"template": "kept", "cpu": "64", "cpu_limit": "65"}`
	stack.API.Call(t, AnnKey, "POST /api/v1/sandbox", body).Is(t, http.StatusOK)
	wantIdle(t, stack, "kept", members)

	createStub(t, stack, "ordinary", "template=kept")
	awaitPod(t, stack, "ordinary")
	wantStart(t, stack, "ordinary", "warm", "claimed from pool kept")
}

func TestAResizeThatTheAPIServerRefusesTouchesNoMember(t *testing.T) {
	stack := configure(t, "limited", `"pool": {"size": 2}`)
	members := awaitMembers(t, stack, "limited", 2)
	const limits = `{"apiVersion": "v1", "kind": "LimitRange", "metadata": {"name": "most"},
		"spec": {"limits": [{"type": "Container", "max": {"cpu": "4"}}]}}`
	stack.Send(limits, "create").OK(t)
	defer stack.Kubectl("delete", "limitrange", "most")
	Eventually(t, func() error {
		result := stack.Kubectl("run", "probe", "--image=x", "--dry-run=server", "-o", "yaml")
		return Want(strings.Contains(result.Stdout, "LimitRanger"), "the limits are not in force: %s", result)
	})

	const body = `{"template": "limited", "cpu": "5", "cpu_limit": "6"}`
	stack.API.Call(t, AnnKey, "POST /api/v1/sandbox", body).Is(t, http.StatusServiceUnavailable, "maximum cpu usage")
	for i, m := range membersOf(t, stack, "limited") {
		if m.UID != members[i].UID || m.Generation != members[i].Generation {
			t.Errorf("member %s was replaced or written to", members[i].Name)
		}
	}
}

func TestASizeThatFitsNoNodeGetsItsCauseAtOnce(t *testing.T) {
	stack := configure(t, "bounded", `"pool": {"size": 2}`)
	addNode(t, stack)
	members := awaitMembers(t, stack, "bounded", 2)

	const body = `{"template": "bounded", "cpu": "64", "cpu_limit": "65"}`
	for range 5 {
		stack.API.Call(t, AnnKey, "POST /api/v1/sandbox", body).
			Is(t, http.StatusBadRequest, "asks for 64 CPU", "the largest node has 8 CPU and 16Gi of memory")
	}
	createStub(t, stack, "vast", "template=bounded", "cpu=64", "cpu-limit=65")
	awaitPod(t, stack, "vast")
	wantStart(t, stack, "vast", "cold", "no member's node is large enough for 64 CPU")
	for i, m := range membersOf(t, stack, "bounded") {
		if m.UID != members[i].UID || m.Generation != members[i].Generation {
			t.Errorf("member %s was replaced or written to", members[i].Name)
		}
	}

	// A larger node would not help where a rule refuses the size.
	stack.Configure(t, map[string]string{
		apis.KeyTemplates: `{"name": "bounded", "image": "busybox:1.37"}`,
		apis.KeyValues:    "policy: {maxCPU: 4}",
	})
	stack.API.Call(t, AnnKey, "POST /api/v1/sandbox", body).Is(t, http.StatusBadRequest, "maxCPU")

	// An autoscaler may know of a node for a size that an admin has chosen.
	configure(t, "chosen", `"resources": {"cpu": "64", "cpuLimit": "65"}`)
	stack.API.Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "chosen"}`).Is(t, http.StatusOK)
}
