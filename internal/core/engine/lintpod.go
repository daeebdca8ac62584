package engine

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/kubecheck"
	"helm-sandbox/internal/core/manifest"
)

// validate applies Kubernetes' rules to a variant's draft. What is wrong with a request for just an image is only
// suspected, since each template may mend it with a patch or with metadata. One that does not has the error itself.
func (l *linter) validate(d *Draft, v variant, isPlain bool) (findings, suspected finding.List) {
	if isPlain {
		findings = l.validatePlain(d)
	} else {
		findings = l.validateVariant(d, v)
	}
	if d.Match.Entry != nil || len(l.engine.catalog.Entries) == 0 {
		return findings, nil
	}
	for i := range findings {
		findings[i].Severity = finding.Warning
	}
	return nil, findings
}

// validatePlain applies Kubernetes' rules to a draft that holds no made-up value.
func (l *linter) validatePlain(d *Draft) finding.List {
	e := l.engine
	replicas := e.policies.ApplySeverity(d.checkAndTrace(d.Object, checkReplicas))
	return append(e.Validate(d, d.Object), replicas.About(d.Sandbox.Template)...)
}

// validateVariant applies Kubernetes' rules to the draft of a variant. It leaves out what the made-up request is to
// blame for, since lint must refuse nothing that works.
func (l *linter) validateVariant(d *Draft, v variant) finding.List {
	if isUnlikeAnyRequest(d) || l.repeatsForm(d) {
		return nil
	}
	findings := d.checkAndTrace(d.Object, kubecheck.ReplicaSet)
	if len(findings) == 0 {
		return nil
	}
	others := l.draftWithOtherText(d, v)
	if len(others) == 0 {
		return nil
	}
	for _, other := range others {
		theirs := kubecheck.ReplicaSet(other.Object)
		findings = slices.DeleteFunc(findings, func(f finding.Finding) bool {
			isSame := func(their finding.Finding) bool { return their.Message == f.Message }
			sameValue := reflect.DeepEqual(manifest.At(d.Object, f.Path), manifest.At(other.Object, f.Path))
			isScalar := !isCollection(manifest.At(d.Object, f.Path))
			return !slices.ContainsFunc(theirs, isSame) || (isScalar && !sameValue)
		})
	}
	return l.engine.policies.ApplySeverity(findings).About(d.Sandbox.Template)
}

// repeatsForm reports whether an earlier variant gave a pod of the same form, as most variants of most entries do.
func (l *linter) repeatsForm(d *Draft) bool {
	if d.patches != nil {
		return false
	}
	// A request for just an image gets only warnings, so it cannot stand in for a template.
	form := fmt.Sprint(d.Match.Entry == nil, d.Sandbox.Metadata) + d.output.Form()
	_, seen := l.validatedForms.LoadOrStore(form, true)
	return seen
}

func isCollection(value any) bool {
	switch value.(type) {
	case manifest.Object, []any:
		return true
	}
	return false
}

// isUnlikeAnyRequest reports whether a variant has taken away something that its template may rely on, and that no
// request can take away. A patch may rely on the startup probe, and members are checked as their pools make them.
func isUnlikeAnyRequest(d *Draft) bool {
	entry := d.Match.Entry
	if entry == nil {
		return false
	}
	template := &d.Sandbox.TemplateObj
	if len(template.Metadata) < len(entry.Metadata) {
		return true
	}
	return d.patches != nil && (d.Request.Pool || template.NoStartupProbe != entry.NoStartupProbe)
}

// draftWithOtherText drafts a variant again with other made-up values, of each type that renders.
func (l *linter) draftWithOtherText(d *Draft, v variant) []*Draft {
	input := v[0]
	input.request = d.Request
	if input.request.User != "" {
		input.request.User = "other"
		input.request.App = "other"
		input.request.Workdir = "/other"
	}
	inputs := []resolved{input}
	// A variant of one request has no metadata, or a value that sandbox.yaml itself names.
	if len(v) > 1 && d.Request.Metadata != nil {
		keys := slices.Collect(maps.Keys(d.Request.Metadata))
		inputs = []resolved{
			withMetadata(input, "1000", keys...), withMetadata(input, "false", keys...), withMetadata(input, "other", keys...),
		}
	}
	var drafts []*Draft
	for _, input := range inputs {
		if other, _ := l.engine.draft(input); other != nil {
			drafts = append(drafts, other)
		}
	}
	return drafts
}
