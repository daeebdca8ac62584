package netpol

import (
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
)

// In these tests, the template "live" blocks all traffic, and the template "gone" no longer exists.
var testConfiguration = configuration{
	networks:        map[string]apis.Network{"live": {Mode: "block-all"}},
	serverNamespace: "system",
	poolNamespace:   "pools",
}

func storedPolicy(namespace, key, mode string) networkingv1.NetworkPolicy {
	policy := Policy(key, apis.Network{Mode: mode}, "system")
	policy.Namespace = namespace
	return *policy
}

func sandboxIn(namespace, key string) []appsv1.ReplicaSet {
	annotations := map[string]string{
		apis.AnnotationExpanded:      "{}",
		apis.AnnotationPrerequisites: `{"network": {"mode": "internet-only"}, "networkKey": "` + key + `"}`,
	}
	return []appsv1.ReplicaSet{{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Annotations: annotations}}}
}

func describe(p plan) string {
	var steps []string
	for _, required := range p.ensure {
		steps = append(steps, "ensure "+required.policy.Namespace+"/"+required.policy.Labels[apis.LabelNetwork])
	}
	for _, policy := range p.remove {
		steps = append(steps, "remove "+policy.Namespace+"/"+policy.Labels[apis.LabelNetwork])
	}
	slices.Sort(steps)
	if p.poll {
		steps = append(steps, "poll")
	}
	return strings.Join(steps, ", ")
}

func TestAPassTouchesOnlyThePoliciesThatAreWrong(t *testing.T) {
	type policies = []networkingv1.NetworkPolicy
	right := storedPolicy("pools", "live", "block-all")
	old := storedPolicy("far", "gone", "allow-all")
	pod := corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: "far", Labels: old.Labels}}
	notSandbox := sandboxIn("far", "gone")
	delete(notSandbox[0].Annotations, apis.AnnotationExpanded)
	member := sandboxIn("far", "live")
	delete(member[0].Annotations, apis.AnnotationExpanded)
	member[0].Annotations[apis.AnnotationPool] = "live@far"

	for _, c := range []struct {
		name   string
		cached inventory
		want   string
	}{
		{"missing", inventory{}, "ensure pools/live"},
		{"right", inventory{policies: policies{right}, replicaSets: sandboxIn("pools", "live")}, ""},
		{"edited", inventory{policies: policies{storedPolicy("pools", "live", "allow-all")}}, "ensure pools/live"},
		{"needed elsewhere", inventory{policies: policies{right}, replicaSets: sandboxIn("far", "live")}, "ensure far/live"},
		{"needed by a member", inventory{policies: policies{right}, replicaSets: member}, "ensure far/live"},
		{"unused", inventory{policies: policies{right, old}}, "remove far/gone, poll"},
		{"kept by a sandbox", inventory{policies: policies{right, old}, replicaSets: sandboxIn("far", "gone")}, "poll"},
		{"kept by a pod", inventory{policies: policies{right, old}, pods: []corev1.Pod{pod}}, "poll"},
		{"asked for by no sandbox", inventory{policies: policies{right}, replicaSets: notSandbox}, ""},
	} {
		if got := describe(makePlan(testConfiguration, c.cached)); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestATemplatesRulesBeatThoseThatASandboxStartedWith(t *testing.T) {
	for key, wantRules := range map[string]int{"live": 0, "gone": 1} {
		required := testConfiguration.require("far", key, apis.Network{Mode: "allow-all"})
		if got := len(required.policy.Spec.Egress); got != wantRules {
			t.Errorf("%s has %d egress rules, want %d", key, got, wantRules)
		}
	}
}

func TestAPolicyThatLostItsLabelIsRepaired(t *testing.T) {
	stored := storedPolicy("pools", "live", "block-all")
	stored.Labels = nil
	if testConfiguration.require("pools", "live", apis.Network{}).isMetBy(&stored) {
		t.Error("it is left alone, where the cache cannot see it")
	}
}
