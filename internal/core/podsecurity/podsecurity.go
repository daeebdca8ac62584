// Package podsecurity holds a pod to the Pod Security Standards, with the checks that the API server itself runs.
package podsecurity

import (
	"cmp"
	"slices"
	"sync"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Rule is the rule of every finding of this package.
const Rule = "pod-security"

// The labels by which a namespace enforces a level, and a version of it.
const (
	LevelLabel   = api.EnforceLevelLabel
	VersionLabel = api.EnforceVersionLabel
)

// evaluator is built on first use, so that a run without a level does not pay for it.
var evaluator = sync.OnceValue(func() policy.Evaluator {
	e, _ := policy.NewEvaluator(policy.DefaultChecks(), nil) // The library's own checks are valid.
	return e
})

// Check returns an error for each control of a level that a ReplicaSet's pod breaks, with the path of a field that
// breaks it. An empty level allows everything. As in the API server, an unknown level counts as restricted, and an
// empty or unknown version as the latest.
func Check(level, version string, replicaSet manifest.Object) finding.List {
	var standard api.LevelVersion
	standard.Level, _ = api.ParseLevel(cmp.Or(level, string(api.LevelPrivileged)))
	standard.Version, _ = api.ParseVersion(version)
	if standard.Level == api.LevelPrivileged {
		return nil
	}
	results := evaluate(standard, replicaSet)
	if !slices.ContainsFunc(results, isForbidden) {
		return nil
	}

	var findings finding.List
	search := newSearch(standard, replicaSet, results)
	for control, result := range results {
		if !isForbidden(result) {
			continue
		}
		const message = "Pod Security level %s refuses the pod: %s (%s)"
		f := finding.Errorf(Rule, message, standard.Level, result.ForbiddenReason, result.ForbiddenDetail).
			On(search.fieldAtFault(control)...).
			Hintf("%s", cmp.Or(hints[result.ForbiddenReason], "remove that setting from the pod"))
		findings = append(findings, f)
	}
	return findings
}

// hints are for the controls that demand a setting. All others forbid one.
var hints = map[string]string{
	"allowPrivilegeEscalation != false": "give each container's securityContext 'allowPrivilegeEscalation: false'",
	"unrestricted capabilities":         "give each container's securityContext 'capabilities: {drop: [ALL]}'",
	"runAsNonRoot != true":              "give the pod's securityContext 'runAsNonRoot: true', and a runAsUser above 0",
	"seccompProfile":                    "give the pod's securityContext 'seccompProfile: {type: RuntimeDefault}'",
}

func isForbidden(result policy.CheckResult) bool { return !result.Allowed }

// evaluate returns a result for each control of a standard, always in the same order.
func evaluate(standard api.LevelVersion, replicaSet manifest.Object) []policy.CheckResult {
	metadata := metav1.ObjectMeta{
		Annotations: manifest.Strings(replicaSet, "spec", "template", "metadata", "annotations"),
	}
	spec := manifest.TypedPodSpec(replicaSet)
	// The API server gives a volume this default before it judges the pod.
	for i, volume := range spec.Volumes {
		if volume.VolumeSource == (corev1.VolumeSource{}) {
			spec.Volumes[i].EmptyDir = &corev1.EmptyDirVolumeSource{}
		}
	}
	return evaluator().EvaluatePod(standard, &metadata, spec)
}
