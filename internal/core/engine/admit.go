package engine

import (
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/policy"
	"helm-sandbox/internal/core/sandbox"
)

// User is who asks for a sandbox, as Kubernetes or an API key names them.
type User struct {
	Username string   `json:"username"`
	UID      string   `json:"uid,omitempty"`
	Groups   []string `json:"groups"`
	// Extra is what the cluster's authenticator adds.
	Extra map[string][]string `json:"extra,omitempty"`
	// Team is set only by the HTTP API.
	Team string `json:"team,omitempty"`
}

// Render returns the sandbox that a request gives, or nil if it is refused.
func (e *Engine) Render(r sandbox.Request, user User) (*Draft, finding.List) {
	d, findings := e.Draft(r)
	if findings.Failed() {
		return nil, findings
	}
	if findings = append(findings, e.Admit(d, d.Object, user)...); findings.Failed() {
		return nil, findings
	}
	return d, findings
}

// Admit judges the object that was made from a draft.
func (e *Engine) Admit(d *Draft, object manifest.Object, user User) finding.List {
	findings := e.admitBuiltIn(d, object)
	if e.policies.HasCustom(policy.Admission) {
		if user.Groups == nil {
			user.Groups = []string{}
		}
		findings = append(findings, e.policies.Custom(policy.Admission, manifest.Object{"sandbox": d.Sandbox, "object": object, "userInfo": user})...)
	}
	return findings.About(d.Sandbox.Template)
}

// inRendered starts the path of a finding about what the team's own files put in the pod.
const inRendered = "rendered"

func (e *Engine) admitBuiltIn(d *Draft, object manifest.Object) finding.List {
	r := &d.Request
	asked := manifest.Object{
		"metadata": slices.Collect(maps.Keys(r.Metadata)),
		"memory":   map[string]string{"memory": strings.TrimSpace(r.Resources.Memory), "memory-limit": strings.TrimSpace(r.Resources.MemoryLimit)},
	}
	if r.Image != "" {
		asked["image"] = d.Sandbox.Image
	}
	trusted := []string{e.options.initImage()}
	if e.built(d.Sandbox.Image) {
		trusted = append(trusted, d.Sandbox.Image)
	}
	findings := e.policies.BuiltIn(policy.Admission, manifest.Object{
		"sandbox": manifest.Object{"image": d.Sandbox.Image}, "request": asked, "trusted": trusted, inRendered: manifest.PodSpec(d.Object),
		"object": manifest.Object{"spec": manifest.Object{"template": manifest.Object{"spec": manifest.PodSpec(object)}}},
	})
	for i, f := range findings {
		if len(f.Path) > 0 && f.Path[0] == inRendered && d.output != nil {
			findings[i].Position = d.Locate(f.Path[1:])
		}
	}
	return findings
}

// AdmitChange judges an update of a running sandbox. Rules that came after it must not trap it, so only
// what the change adds is held against it; but a new size must pass whole.
func (e *Engine) AdmitChange(old, changed manifest.Object, user User) finding.List {
	judge := func(object manifest.Object) (*sandbox.Sandbox, finding.List) {
		s, err := sandbox.FromData(manifest.Text(object, "metadata", "annotations", apis.AnnotationData))
		if err != nil {
			return &sandbox.Sandbox{}, nil // It is no sandbox.
		}
		return s, e.Admit(&Draft{Request: sandbox.Request{Resources: s.Resources()}, Sandbox: s, Object: old}, object, user)
	}
	after, findings := judge(changed)
	if findings == nil {
		return nil
	}
	before, known := judge(old)
	resized := before.Resources() != after.Resources()
	return slices.DeleteFunc(findings, func(f finding.Finding) bool {
		fixed := len(f.Path) > 0 && f.Path[0] == inRendered || f.Rule == "allowed-registries"
		return (!resized || fixed) && slices.ContainsFunc(known, func(k finding.Finding) bool { return k.String() == f.String() })
	})
}
