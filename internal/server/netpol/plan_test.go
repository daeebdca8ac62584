package netpol

import (
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/templates"
)

// In these tests, the template "live" blocks all traffic, and the template "gone" no longer exists.
var testConfiguration = configuration{
	Settings:       Settings{ServerNamespace: "system"},
	networks:       map[string]templates.Network{"live": {Network: apis.Network{Mode: "block-all"}}},
	poolNamespaces: []string{"pools"},
}

func storedPolicy(namespace, key, mode string) networkingv1.NetworkPolicy {
	return *testConfiguration.requireGrant(key, apis.Grant{Namespace: namespace, Network: apis.Network{Mode: mode}}).policy
}

func started(key, mode string) apis.Prerequisites {
	return apis.Prerequisites{NetworkKey: key, Network: &apis.Network{Mode: mode}}
}

func sandboxIn(namespace, key string) []appsv1.ReplicaSet {
	annotations := map[string]string{
		apis.AnnotationExpanded:      "{}",
		apis.AnnotationPrerequisites: `{"network": {"mode": "internet-only"}, "networkKey": "` + key + `"}`,
	}
	return []appsv1.ReplicaSet{{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Annotations: annotations}}}
}

func shortName(policy *networkingv1.NetworkPolicy) string {
	return strings.TrimLeft(strings.TrimPrefix(policy.Name, apis.ServerName), "-.")
}

func describe(p plan) string {
	var steps []string
	for _, required := range p.ensure {
		steps = append(steps, "ensure "+required.policy.Namespace+"/"+shortName(required.policy))
	}
	for _, policy := range p.remove {
		steps = append(steps, "remove "+policy.Namespace+"/"+shortName(policy))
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

	base, farBase := *testConfiguration.requireBase("pools").policy, *testConfiguration.requireBase("far").policy
	settled := policies{base, right}
	withOld := policies{base, right, farBase, old}
	narrowed := storedPolicy("pools", "narrowed-1", "block-all")
	fresh := *narrowed.DeepCopy()
	fresh.CreationTimestamp = metav1.Now()

	for _, c := range []struct {
		name   string
		cached inventory
		want   string
	}{
		{"missing", inventory{}, "ensure pools/base, ensure pools/live"},
		{"right", inventory{policies: settled, replicaSets: sandboxIn("pools", "live")}, ""},
		{"edited", inventory{policies: policies{base, storedPolicy("pools", "live", "allow-all")}}, "ensure pools/live"},
		{"far", inventory{policies: settled, replicaSets: sandboxIn("far", "live")}, "ensure far/base, ensure far/live"},
		{"needed by a member", inventory{policies: settled, replicaSets: member}, "ensure far/base, ensure far/live"},
		{"unused", inventory{policies: withOld}, "remove far/base, remove far/gone, poll"},
		{"kept by a sandbox", inventory{policies: withOld, replicaSets: sandboxIn("far", "gone")}, "poll"},
		{"kept by a pod", inventory{policies: withOld, pods: []corev1.Pod{pod}}, "poll"},
		{"asked for by no sandbox", inventory{policies: settled, replicaSets: notSandbox}, ""},
		{"narrowed, for a claim", inventory{policies: policies{base, right, fresh}}, "poll"},
		{"narrowed, and unused", inventory{policies: policies{base, right, narrowed}}, "remove pools/narrowed-1, poll"},
	} {
		if got := describe(makePlan(testConfiguration, c.cached, time.Now())); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestIsolationFollowsItsSetting(t *testing.T) {
	off := configuration{poolNamespaces: []string{"pools"}}
	on := off
	on.IsolateSandboxes = true
	plain := sandboxIn("far", "")
	delete(plain[0].Annotations, apis.AnnotationPrerequisites)
	const want = "ensure far/base, ensure far/isolation, ensure pools/base, ensure pools/isolation"
	if got := describe(makePlan(on, inventory{replicaSets: plain}, time.Now())); got != want {
		t.Errorf("turned on: %s", got)
	}
	cached := inventory{
		policies:    []networkingv1.NetworkPolicy{*on.requireIsolation("far").policy},
		replicaSets: plain,
		pods:        []corev1.Pod{{ObjectMeta: metav1.ObjectMeta{Namespace: "far"}}},
	}
	if got := describe(makePlan(off, cached, time.Now())); got != "remove far/isolation, poll" {
		t.Errorf("turned off: %s", got)
	}
}

func TestATemplatesRulesBeatThoseThatASandboxStartedWith(t *testing.T) {
	for key, wantRules := range map[string]int{"live": 0, "gone": 1} {
		required := testConfiguration.require("far", started(key, "allow-all"))
		if got := len(required.policy.Spec.Egress); got != wantRules {
			t.Errorf("%s has %d egress rules, want %d", key, got, wantRules)
		}
	}
}

func TestAPolicyThatLostItsLabelIsRepaired(t *testing.T) {
	stored := storedPolicy("pools", "live", "block-all")
	stored.Labels = nil
	if testConfiguration.require("pools", started("live", "")).isMetBy(&stored) {
		t.Error("it is left alone, where the cache cannot see it")
	}
}
