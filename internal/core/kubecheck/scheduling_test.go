package kubecheck_test

import (
	"testing"

	"helm-sandbox/internal/core/kubecheck"
)

func TestTolerationsAreJudged(t *testing.T) {
	checkFaults(t, kubecheck.ReplicaSet, podFrame("tolerations: [{%}]"), []fault{
		{"operator: Exists", "", ""},
		{"key: a, operator: Exists, value: b", "value", "Equal"},
		{"value: b", "operator", "Exists"},
		{"key: a, operator: Gt, value: '1'", "operator", "Equal"},
		{"key: a, value: b c", "value", `"b-c"`},
		{"key: a, tolerationSeconds: 5", "effect", "NoExecute"},
	})
}

func TestTopologySpreadIsJudged(t *testing.T) {
	const constraint = "{topologyKey: zone, whenUnsatisfiable: ScheduleAnyway, "
	checkFaults(t, kubecheck.ReplicaSet, podFrame("topologySpreadConstraints: ["+constraint+"%}]"), []fault{
		{"", "maxSkew", "1"},
		{"maxSkew: 1}, " + constraint + "maxSkew: 2", "[1].topologyKey", "remove one"},
		{"maxSkew: 1, minDomains: 2", "minDomains", "remove"},
		{"maxSkew: 1, matchLabelKeys: [app]", "matchLabelKeys", "labelSelector"},
		{"maxSkew: 1, matchLabelKeys: [app], labelSelector: {matchLabels: {app: a}}", "matchLabelKeys[0]", "once"},
		// The pod has no such label, so the server adds nothing to the selector.
		{"maxSkew: 1, matchLabelKeys: [tier], labelSelector: {matchLabels: {tier: a}}", "", ""},
	})
}

func TestNodeAffinityIsJudged(t *testing.T) {
	required := "affinity: {nodeAffinity: {requiredDuringSchedulingIgnoredDuringExecution: {nodeSelectorTerms: [{%}]}}}"
	checkFaults(t, kubecheck.ReplicaSet, podFrame(required), []fault{
		{"matchExpressions: [{key: a, operator: In}]", "values", "add a value"},
		{"matchExpressions: [{key: a, operator: Exists, values: [a]}]", "values", "remove"},
		{"matchExpressions: [{key: a, operator: Gt}]", "values", "exactly one"},
		{"matchExpressions: [{key: a, operator: In, values: [a b]}]", "values[0]", `"a-b"`},
		{"matchFields: [{key: name, operator: In, values: [a]}]", "key", "metadata.name"},
		{"matchFields: [{key: metadata.name, operator: In, values: [a, b]}]", "values", "one node"},
	})
	preferred := "affinity: {nodeAffinity: {preferredDuringSchedulingIgnoredDuringExecution: [{%}]}}"
	checkFaults(t, kubecheck.ReplicaSet, podFrame(preferred), []fault{
		{"weight: 101", "weight", "100"},
		{"weight: 1, preference: {matchExpressions: [{key: a, operator: In, values: [a b]}]}", "", ""},
	})
}

func TestPodAffinityIsJudged(t *testing.T) {
	required := "affinity: {podAffinity: {requiredDuringSchedulingIgnoredDuringExecution: [{topologyKey: a, %}]}}"
	checkFaults(t, kubecheck.ReplicaSet, podFrame(required), []fault{
		{"namespaces: [Team]", "namespaces[0]", `"team"`},
		{"labelSelector: {matchExpressions: [{key: a, operator: in, values: [a]}]}", "operator", `"In"`},
		{"labelSelector: {}, matchLabelKeys: [a], mismatchLabelKeys: [a]", "mismatchLabelKeys[0]", "remove one"},
	})
	preferred := "affinity: {podAntiAffinity: {preferredDuringSchedulingIgnoredDuringExecution: [{%}]}}"
	checkFaults(t, kubecheck.ReplicaSet, podFrame(preferred), []fault{
		{"weight: 1", "podAffinityTerm.topologyKey", "63"},
		{"podAffinityTerm: {topologyKey: a}", "weight", "1"},
	})
}
