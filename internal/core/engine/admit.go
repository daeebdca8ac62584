package engine

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podsecurity"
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

// Render drafts and admits a request. The draft is nil if the request is refused.
func (e *Engine) Render(request sandbox.Request, user User) (*Draft, finding.List) {
	d, findings := e.Draft(request)
	if findings.Failed() {
		return nil, findings
	}
	findings = append(findings, e.Admit(d, d.Object, user)...)
	if findings.Failed() {
		return nil, findings
	}
	return d, findings
}

// Admit applies the built-in and the custom admission rules to the object that was made from a draft.
func (e *Engine) Admit(d *Draft, object manifest.Object, user User) finding.List {
	object = d.unpinned(object)
	findings := append(e.admitBuiltIn(d, object), e.checkIsolation(d, object, user.Team)...)
	if e.policies.HasCustom(policy.Admission) {
		findings = append(findings, e.policies.Custom(policy.Admission, customInput(d, object, user))...)
	}
	return findings.About(d.Sandbox.Template)
}

// checkIsolation applies the rules that keep teams apart to the object that was made from a draft for a team.
func (e *Engine) checkIsolation(d *Draft, object manifest.Object, team string) finding.List {
	return append(e.checkServerLabels(d, object), e.checkTeamImages(d, object, team)...)
}

func (e *Engine) admitBuiltIn(d *Draft, object manifest.Object) finding.List {
	findings := e.policies.BuiltIn(policy.Admission, e.builtInInput(d, object))
	findings = append(findings, e.checkPodSecurity(d, object)...)
	findings = append(findings, d.checkDaemonRuns(object)...)
	if d.output == nil {
		return findings // A running sandbox is not rendered again, so there is no file to point at.
	}
	for i, f := range findings {
		if isAboutRendered(f) {
			findings[i].Position = d.Locate(f.Path[1:])
		}
	}
	return findings
}

// builtInInput returns the input of policies/admission. Both admission inputs are maps, because OPA converts a struct
// through JSON, which would encode and decode the whole pod for every request.
func (e *Engine) builtInInput(d *Draft, object manifest.Object) manifest.Object {
	request := manifest.Object{
		"metadata": slices.Collect(maps.Keys(d.Request.Metadata)),
		"memory": map[string]string{
			"memory":       strings.TrimSpace(d.Request.Resources.Memory),
			"memory-limit": strings.TrimSpace(d.Request.Resources.MemoryLimit),
		},
	}
	if d.Request.Image != "" {
		request["image"] = d.Sandbox.Image
	}
	trustedImages := []string{e.options.initImage()}
	if e.builtByTeam(d.Sandbox.Image) {
		trustedImages = append(trustedImages, d.Sandbox.Image)
	}
	podTemplate := manifest.Object{"spec": manifest.PodSpec(object)}
	return manifest.Object{
		"sandbox":   manifest.Object{"image": d.Sandbox.Image},
		"request":   request,
		"trusted":   trustedImages,
		renderedKey: manifest.PodSpec(d.Object),
		"object":    manifest.Object{"spec": manifest.Object{"template": podTemplate}},
	}
}

// customInput returns the input of the custom admission rules, which docs/policies.md describes.
func customInput(d *Draft, object manifest.Object, user User) manifest.Object {
	if user.Groups == nil {
		user.Groups = []string{}
	}
	return manifest.Object{"sandbox": d.Sandbox, "object": object, "userInfo": user}
}

// customInputKeys returns the keys that customInput can have.
func customInputKeys() policy.InputKeys {
	return policy.InputKeys{"sandbox": jsonKeys[apis.SandboxData](), "object": nil, "userInfo": jsonKeys[User]()}
}

// jsonKeys returns the keys of a struct whose fields all have JSON tags.
func jsonKeys[T any]() []string {
	var keys []string
	for _, field := range reflect.VisibleFields(reflect.TypeFor[T]()) {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		keys = append(keys, key)
	}
	return keys
}

// renderedKey holds, in the built-in rules' input, the pod as the configuration alone gives it. It also starts the
// path of a finding about that pod.
const renderedKey = "rendered"

func isAboutRendered(f finding.Finding) bool { return len(f.Path) > 0 && f.Path[0] == renderedKey }

func isAboutRequest(f finding.Finding) bool {
	return len(f.Path) > 0 && f.Path[0] == sandbox.Path("")[0]
}

// AdmitChange applies the admission rules to an update of a running sandbox. A rule that came after the sandbox must
// not block every update, so only new findings count. A new size, however, must pass the rules as they are now.
func (e *Engine) AdmitChange(old, changed manifest.Object, user User) finding.List {
	if isResume(old, changed) {
		if findings := e.AdmitResume(changed, user); findings.Failed() {
			return findings
		}
	}
	newSize, findings := e.admitRunning(old, changed, user)
	if findings == nil {
		return nil
	}
	oldSize, oldFindings := e.admitRunning(old, old, user)
	resized := !sameSize(oldSize, newSize)
	return slices.DeleteFunc(findings, func(f finding.Finding) bool {
		if resized && !isUnrelatedToSize(f) {
			return false
		}
		return slices.ContainsFunc(oldFindings, func(known finding.Finding) bool { return sameFinding(known, f) })
	})
}

// sameSize compares amounts, since 1000m and 1 are one size.
func sameSize(a, b apis.Resources) bool {
	same := func(x, y string) bool { return x == y || manifest.SameQuantity(x, y) }
	return same(a.CPU, b.CPU) && same(a.Memory, b.Memory) &&
		same(a.CPULimit, b.CPULimit) && same(a.MemoryLimit, b.MemoryLimit)
}

// admitRunning admits a version of a running sandbox, with the stored one in the place of a rendered draft.
func (e *Engine) admitRunning(stored, object manifest.Object, user User) (apis.Resources, finding.List) {
	s, err := sandbox.FromData(manifest.Text(object, "metadata", "annotations", apis.AnnotationData))
	if err != nil {
		return apis.Resources{}, nil // The object is not a sandbox.
	}
	// Only the server writes the files of a sandbox that exists.
	files := sandbox.FilesOf(stored)
	stored = sandbox.Unpinned(stored, files, s.Image)
	object = sandbox.Unpinned(object, files, s.Image)
	size := s.Resources()
	d := &Draft{Request: sandbox.Request{Resources: size}, Sandbox: s, Object: stored}
	return size, e.Admit(d, object, user)
}

// isUnrelatedToSize reports whether a finding is one that no choice of size could avoid.
func isUnrelatedToSize(f finding.Finding) bool {
	return isAboutRendered(f) || slices.Contains([]string{"allowed-registries", podsecurity.Rule, ruleTeamImage}, f.Rule)
}

func sameFinding(a, b finding.Finding) bool {
	return a.Rule == b.Rule && a.Severity == b.Severity && a.Message == b.Message && a.Position == b.Position
}
