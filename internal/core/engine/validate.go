package engine

import (
	"slices"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/kubecheck"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podsecurity"
	"helm-sandbox/internal/core/sandbox"
)

const ruleNoReplicas = "no-replicas"

// RenderOffline is Render for a caller that has no API server to judge the result. It also validates the draft.
func (e *Engine) RenderOffline(request sandbox.Request, user User) (*Draft, finding.List) {
	d, findings := e.Render(request, user)
	if d == nil {
		return nil, findings
	}
	findings = append(findings, e.Validate(d, d.Object)...)
	if findings.Failed() {
		return nil, findings
	}
	return d, findings
}

// Validate returns what an API server would refuse in the object that was made from a draft, in its pod, or in its
// volume claims. It is for use offline, since the server leaves a request's object to the API server.
func (e *Engine) Validate(d *Draft, object manifest.Object) finding.List {
	findings := slices.Concat(d.checkAndTrace(object, kubecheck.ReplicaSet), d.validateVolumeClaims())
	return e.policies.ApplySeverity(findings).About(d.Sandbox.Template)
}

// validateVolumeClaims checks the volume claims as the server makes them from their templates.
func (d *Draft) validateVolumeClaims() finding.List {
	entry := d.Match.Entry
	if entry == nil {
		return nil
	}
	var findings finding.List
	for i, template := range manifest.Items(entry.Data, "volumeClaimTemplates") {
		volumeClaim := manifest.Object{
			"apiVersion": "v1",
			"kind":       "PersistentVolumeClaim",
			"metadata": manifest.Object{
				"name":        apis.VolumeClaimName(manifest.Text(template, "metadata", "name"), d.Sandbox.ID),
				"namespace":   d.Request.Namespace,
				"labels":      manifest.Get(template, "metadata", "labels"),
				"annotations": manifest.Get(template, "metadata", "annotations"),
			},
			"spec": template["spec"],
		}
		locate := func(path finding.Path) finding.Position {
			return entry.Locate(finding.Path{"volumeClaimTemplates", strconv.Itoa(i)}.Child(path...))
		}
		findings = append(findings, kubecheck.VolumeClaim(volumeClaim).Locate(locate)...)
	}
	return findings
}

// checkReplicas warns of a ReplicaSet that Kubernetes accepts, but never gives a pod.
func checkReplicas(replicaSet manifest.Object) finding.List {
	if manifest.Get(replicaSet, "spec", "replicas") != int64(0) {
		return nil
	}
	return finding.Warnf(ruleNoReplicas, "replicas is 0, so a sandbox gets no pod").
		On("spec", "replicas").
		Hintf("write 'replicas: 1'").
		List()
}

// checkPodSecurity holds an object's pod to the level in policy.podSecurity, if there is one.
func (e *Engine) checkPodSecurity(d *Draft, object manifest.Object) finding.List {
	level := manifest.Text(e.values.Data, "policy", "podSecurity")
	check := func(replicaSet manifest.Object) finding.List { return podsecurity.Check(level, "latest", replicaSet) }
	return e.policies.ApplySeverity(d.checkAndTrace(object, check))
}
