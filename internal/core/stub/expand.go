package stub

import (
	"cmp"

	"k8s.io/apimachinery/pkg/util/rand"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// Caller is who sends a stub.
type Caller struct {
	// Namespace is used if the stub names none.
	Namespace string
	User      engine.User
}

// Result is an expanded stub.
type Result struct {
	Object manifest.Object
	// Draft is the sandbox before the stub was laid over it.
	Draft *engine.Draft
}

// Admit expands a stub and applies the policies, as the two webhooks do between them.
func Admit(e *engine.Engine, object manifest.Object, caller Caller) (*Result, finding.List) {
	result, findings := Expand(e, object, caller)
	if findings.Failed() {
		return nil, findings
	}
	findings = append(findings, pointAtAnnotations(e.Admit(result.Draft, result.Object, caller.User))...)
	if findings.Failed() {
		return nil, findings
	}
	return result, findings
}

// Review applies the policies to a new object that other webhooks may have changed since it was expanded.
// The request is read again, so nothing that the object says of itself is trusted.
func Review(e *engine.Engine, object manifest.Object, caller Caller) finding.List {
	if !Is(object) {
		return Misplaced(object)
	}
	d, findings := draftRequest(e, object, caller)
	if d == nil {
		return findings
	}
	return e.Admit(d, object, caller.User)
}

// Expand renders a stub's request and lays the stub over the result. An object that says it is expanded already is
// rendered too. Saying so falsely gains nothing, and an object that really is expanded stays as it is.
func Expand(e *engine.Engine, object manifest.Object, caller Caller) (*Result, finding.List) {
	object = manifest.Copy(object)
	if findings := ensureName(object); findings != nil {
		return nil, findings
	}
	d, findings := draftRequest(e, object, caller)
	if findings.Failed() {
		return nil, findings
	}
	// An object that was pinned before loses its files, like all that the server recorded on it.
	object = sandbox.Unpinned(object, sandbox.FilesOf(object), sandbox.ImageOf(d.Object))
	if problems := overlay(object, d); problems != nil {
		return nil, problems.About(d.Sandbox.Template)
	}
	if problems := checkPause(object); problems != nil {
		return nil, problems.About(d.Sandbox.Template)
	}
	d.Pin(object)
	return &Result{Object: object, Draft: d}, findings
}

// MarkExpanded returns a draft's object, marked as a sandbox. It serves a caller that has a request but no stub.
func MarkExpanded(d *engine.Draft, annotations map[string]string) manifest.Object {
	object := manifest.Copy(d.Object)
	for key, value := range annotations {
		manifest.Ensure(object, annotationsPath...)[key] = value
	}
	writeRecord(object, newRecord(d, apis.Expansion{}))
	d.Pin(object)
	return object
}

// ensureName makes a name from generateName, as the API server would. The API server does so only after admission,
// and the selector must hold the name before then.
func ensureName(object manifest.Object) finding.List {
	const suffixLength = 5
	metadata := manifest.Ensure(object, "metadata")
	if manifest.Text(metadata, "name") != "" {
		return nil
	}
	base := manifest.Text(metadata, "generateName")
	if base == "" {
		return finding.Errorf(sandbox.RuleRequest, "the stub has no name").
			On("metadata").
			Hintf("set metadata.name or generateName").
			List()
	}
	metadata["name"] = GeneratedName(base, rand.String(suffixLength))
	return nil
}

// GeneratedName joins a generateName and a suffix, and shortens the first so that the two fit in a label.
func GeneratedName(base, suffix string) string {
	const maxLength = 63
	return base[:min(len(base), maxLength-len(suffix))] + suffix
}

// CheckpointOf returns the checkpoint from which a new stub starts, if there is one.
func CheckpointOf(e *engine.Engine, object manifest.Object, caller Caller) (engine.CheckpointRef, bool) {
	request, findings := requestOf(object, caller)
	if findings != nil || !Is(object) {
		return engine.CheckpointRef{}, false
	}
	return e.CheckpointOf(request, "")
}

// CheckRequest returns the errors of a stub's request alone, without its pod template and the policies.
func CheckRequest(e *engine.Engine, object manifest.Object, caller Caller) finding.List {
	_, findings := draftRequest(e, object, caller)
	return findings.Only(finding.Error)
}

// draftRequest renders the request in a stub's annotations.
func draftRequest(e *engine.Engine, object manifest.Object, caller Caller) (*engine.Draft, finding.List) {
	request, findings := requestOf(object, caller)
	if findings != nil {
		return nil, findings
	}
	d, findings := e.Draft(request)
	return d, pointAtAnnotations(findings)
}

func requestOf(object manifest.Object, caller Caller) (sandbox.Request, finding.List) {
	request, findings := parseRequest(requestAnnotations(object))
	request.Name = manifest.Text(object, "metadata", "name")
	request.Namespace = cmp.Or(manifest.Text(object, "metadata", "namespace"), caller.Namespace)
	request.User = cmp.Or(request.User, caller.User.Username)
	return request, findings
}
