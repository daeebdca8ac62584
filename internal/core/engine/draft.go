package engine

import (
	"cmp"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/render"
	"helm-sandbox/internal/core/sandbox"
)

const (
	// Custom is the template of a request that gives only an image.
	Custom          = "custom"
	defaultTemplate = "aio"
	defaultImage    = "ghcr.io/agent-infra/sandbox:latest"
)

// Draft is a rendered sandbox that the policies have not seen yet.
type Draft struct {
	Request sandbox.Request
	// Match has no Entry if the sandbox comes from none.
	Match   catalog.Match
	Sandbox *sandbox.Sandbox
	Origins sandbox.Origins
	Object  manifest.Object

	output  *render.Output
	patches []patchSource
}

// Draft resolves, merges and renders a request.
func (e *Engine) Draft(r sandbox.Request) (*Draft, finding.List) {
	if findings := r.Check(); findings != nil {
		return nil, findings
	}
	match, template, findings := e.resolve(&r)
	if findings.Failed() {
		return nil, findings
	}
	return e.draft(r, match, template)
}

func (e *Engine) resolve(r *sandbox.Request) (catalog.Match, catalog.Template, finding.List) {
	id, image := strings.TrimSpace(r.Template), ""
	if r.Image != "" && (id == "" || id == Custom) {
		return catalog.Match{}, catalog.Template{Name: Custom}, nil
	}
	unnamed := id == ""
	if unnamed {
		id, image = cmp.Or(e.options.DefaultTemplate, defaultTemplate), e.options.DefaultImage
	}
	match, findings := e.catalog.Resolve(id)
	switch {
	case findings != nil && unnamed:
		return match, catalog.Template{Name: id, Image: cmp.Or(image, defaultImage)}, nil
	case findings != nil:
		return match, catalog.Template{}, findings[0].On(sandbox.Path("template")...).List()
	}
	template := match.Entry.Template
	template.Image = cmp.Or(image, match.Image)
	if findings = e.EntryErrors(match.Entry); findings == nil && template.Dynamic() && match.Captures == nil && r.Image+image == "" {
		findings = finding.Errorf(catalog.RuleNotFound, "template %q is dynamic, and its name is not an ID", id).
			On(sandbox.Path("template")...).Hintf("give an ID that matches %s", template.Pattern).List()
	}
	return match, template, findings
}

func (e *Engine) draft(r sandbox.Request, match catalog.Match, template catalog.Template) (*Draft, finding.List) {
	s, origins, findings := sandbox.Merge(&r, template)
	if findings != nil {
		return nil, findings.About(template.Name)
	}
	d := &Draft{Request: r, Match: match, Sandbox: s, Origins: origins}
	if findings = e.render(d); findings.Failed() {
		return nil, findings.About(template.Name)
	}
	return d, findings.About(template.Name)
}

func (e *Engine) render(d *Draft) finding.List {
	data := d.Sandbox.Data()
	var findings finding.List
	if d.output, findings = e.template.Render(d.Sandbox, data, d.Request.Namespace); findings != nil {
		return findings
	}
	d.Object = d.output.Object
	findings = manifest.ReplicaSet.Check(d.Object)
	if !slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Rule != manifest.RuleUnknownField }) {
		identify(d, data)
		findings = append(findings, d.addVolumeClaims()...)
		findings = append(findings, checkAnnotations(d.Object)...)
		findings = findings.Then(withoutConsequences(findings, manifest.CheckReplicaSet(d.Object)))
	}
	if len(findings) == 0 {
		findings = e.extend(d)
	}
	if findings == nil {
		findings = CheckSize(d.Object)
	}
	return findings.Locate(d.output.Locate).Sorted()
}

// extend applies the fields of the entry that work with any sandbox.yaml.
func (e *Engine) extend(d *Draft) finding.List {
	entry := d.Match.Entry
	for _, ancestor := range entry.Lineage() {
		if findings := d.patch(ancestor, finding.Path{"patch"}); findings != nil {
			return findings
		}
	}
	if entry != nil && entry.Network != nil {
		label := manifest.LabelValue(e.Key(entry))
		manifest.Map(d.Object, "metadata", "labels")[apis.LabelNetwork] = label
		manifest.Map(d.Object, "spec", "template", "metadata", "labels")[apis.LabelNetwork] = label
	}
	return d.supervise(e.options.initImage())
}

// withoutConsequences drops the findings that a misspelt field beside them would explain.
func withoutConsequences(unknown, later finding.List) finding.List {
	return slices.DeleteFunc(later, func(f finding.Finding) bool {
		return len(f.Path) > 0 && slices.ContainsFunc(unknown, func(u finding.Finding) bool {
			return strings.Contains(u.Hint, `"`+f.Path[len(f.Path)-1]+`"`)
		})
	})
}

// checkAnnotations keeps a sandbox.yaml that copies a request's keys into annotations from letting the
// request forge what the server records.
func checkAnnotations(object manifest.Object) (findings finding.List) {
	for _, path := range []finding.Path{{"metadata", "annotations"}, {"spec", "template", "metadata", "annotations"}} {
		for key := range manifest.Map(object, path...) {
			if lower := strings.ToLower(key); strings.HasPrefix(lower, apis.RequestPrefix) || strings.HasPrefix(lower, apis.StatusPrefix) {
				findings = append(findings, finding.Errorf("reserved-annotation", "sandbox.yaml cannot write the annotation %s", finding.Quote(key)).
					On(path.Child(key)...).Hintf("use a prefix of your own"))
			}
		}
	}
	return findings
}

// CheckSize refuses a ReplicaSet past the limit.
func CheckSize(object manifest.Object) finding.List {
	if manifest.Size(object) <= finding.MaxObjectSize {
		return nil
	}
	return finding.Errorf(finding.RuleLimit, "the rendered ReplicaSet is larger than the limit of %s", finding.FormatSize(finding.MaxObjectSize)).
		Hintf("pass large values through a volume").List()
}

// identify adds what the rest of the product finds a sandbox by, where sandbox.yaml left it out.
func identify(d *Draft, data string) {
	meta := manifest.Ensure(d.Object, "metadata")
	meta["name"], meta["namespace"] = cmp.Or(manifest.Text(meta, "name"), d.Sandbox.Name), d.Request.Namespace
	if annotations := manifest.Ensure(meta, "annotations"); strings.TrimSpace(manifest.Text(annotations, apis.AnnotationData)) != data {
		annotations[apis.AnnotationData] = data
	}
	own, pods := manifest.Ensure(meta, "labels"), manifest.Ensure(d.Object, "spec", "template", "metadata", "labels")
	for key, value := range d.Sandbox.Labels() {
		for _, labels := range []manifest.Object{own, pods} {
			if labels[key] == nil || key == apis.LabelID || key == apis.LabelPool {
				labels[key] = value
			}
		}
	}
}
