package engine

import (
	"cmp"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/render"
	"helm-sandbox/internal/core/sandbox"
)

// Draft is a rendered sandbox that the policies have not seen yet.
type Draft struct {
	Request sandbox.Request
	// Match has no Entry if the sandbox does not come from the catalogue.
	Match   catalog.Match
	Sandbox *sandbox.Sandbox
	Origins sandbox.Origins
	// Object is the ReplicaSet.
	Object manifest.Object
	// Files is nil unless the sandbox is a clone, and the engine has its checkpoint.
	Files *apis.Files

	// output, values and patches tell which file wrote each field of the object.
	output  *render.Output
	values  *config.Values
	patches []patchSource
}

// Draft resolves a request's template, merges the two, and renders the result.
func (e *Engine) Draft(request sandbox.Request) (*Draft, finding.List) {
	if findings := request.Check(); findings != nil {
		return nil, findings
	}
	resolve := e.resolve
	if request.Checkpoint != "" {
		resolve = e.resolveClone
	}
	input, findings := resolve(request)
	if findings != nil {
		return nil, findings
	}
	d, findings := e.draft(input)
	if d == nil {
		return nil, findings
	}
	if refusal := e.checkNetwork(e.networkOf(d), d.Sandbox.Envd); refusal != nil {
		return nil, refusal.About(d.Sandbox.Template)
	}
	return d, findings
}

func (e *Engine) draft(input resolved) (*Draft, finding.List) {
	merged, origins, findings := sandbox.Merge(&input.request, input.template)
	if findings != nil {
		return nil, findings.About(input.template.Name)
	}
	d := &Draft{Request: input.request, Match: input.match, Sandbox: merged, Origins: origins}
	findings = e.render(d).About(input.template.Name)
	if findings.Failed() {
		return nil, findings
	}
	return d, findings
}

// render fills in a draft's object.
func (e *Engine) render(d *Draft) finding.List {
	data := d.Sandbox.Data()
	output, findings := e.template.Render(d.Sandbox, data, d.Request.Namespace)
	if findings != nil {
		return findings
	}
	d.output = output
	d.values = e.values
	d.Object = output.Object
	return d.traceRendered(e.complete(d, data)).Sorted()
}

// complete checks what sandbox.yaml gave, and adds the parts that work with any sandbox.yaml.
func (e *Engine) complete(d *Draft, data string) finding.List {
	findings := manifest.ReplicaSet.Check(d.Object)
	// The later steps can work around an unknown field, but not around one of the wrong type.
	if slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Rule != manifest.RuleUnknownField }) {
		return findings
	}
	d.addIdentity(data)
	findings = append(findings, d.addVolumeClaims()...)
	findings = append(findings, checkAnnotations(d.Object)...)
	findings = findings.Then(withoutConsequences(findings, manifest.CheckReplicaSet(d.Object)))
	if len(findings) > 0 {
		return findings
	}
	for _, ancestor := range d.Match.Entry.Lineage() {
		if findings := d.applyPatch(ancestor, finding.Path{"patch"}); findings != nil {
			return findings
		}
	}
	e.addNetworkLabel(d)
	if !d.Sandbox.IsPool {
		sandbox.ForbidEviction(d.Object)
	}
	if d.Request.LiteralEnv {
		d.escapeVariables()
	}
	e.addProxy(d)
	warnings := e.policies.ApplySeverity(d.checkEntryPoint())
	if findings := d.addSupervisor(e.initSettings()); findings != nil {
		return findings
	}
	e.addFence(d)
	if findings := e.prepareClone(d); findings != nil {
		return findings
	}
	return append(warnings, CheckSize(d.Object)...)
}

// addIdentity adds the name, labels and annotation by which a sandbox is found, where sandbox.yaml left them out.
func (d *Draft) addIdentity(data string) {
	metadata := manifest.Ensure(d.Object, "metadata")
	metadata["name"] = cmp.Or(manifest.Text(metadata, "name"), d.Sandbox.Name)
	metadata["namespace"] = d.Request.Namespace

	annotations := manifest.Ensure(metadata, "annotations")
	if strings.TrimSpace(manifest.Text(annotations, apis.AnnotationData)) != data {
		annotations[apis.AnnotationData] = data
	}

	ownLabels := manifest.Ensure(metadata, "labels")
	podLabels := manifest.Ensure(d.Object, "spec", "template", "metadata", "labels")
	for key, value := range d.Sandbox.Labels() {
		// The server relies on these two, so sandbox.yaml cannot give them other values.
		isFixed := key == apis.LabelID || key == apis.LabelPool
		for _, labels := range []manifest.Object{ownLabels, podLabels} {
			if isFixed || labels[key] == nil {
				labels[key] = value
			}
		}
	}
}
