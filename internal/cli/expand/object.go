package expand

import (
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

// expandObject returns the sandbox that a stub becomes. It returns nil if the object is not a stub, or is refused.
func (x *Expander) expandObject(object manifest.Object, node *yaml.Node) (manifest.Object, finding.List) {
	if !stub.Is(object) {
		return nil, stub.Misplaced(object)
	}
	expansion, findings := x.Admit(object, node)
	if expansion == nil {
		return nil, findings
	}
	return expansion.Object, append(findings, expansion.Draft.OfflineWarnings()...)
}

// Admit checks, expands and admits a stub that was read from a node. The result is nil if the stub is refused.
func (x *Expander) Admit(object manifest.Object, node *yaml.Node) (*stub.Result, finding.List) {
	findings := quoteAnnotations(object, node)
	findings = append(findings, checkFields(object)...)
	if findings.Failed() {
		return nil, findings.Sorted()
	}
	metadata := manifest.Map(object, "metadata")
	if x.SetNamespace && manifest.Text(metadata, "namespace") == "" {
		metadata["namespace"] = x.Caller.Namespace
	}
	expansion, problems := stub.Admit(x.Engine, object, x.Caller)
	findings = append(findings, problems...)
	if expansion == nil {
		return nil, findings
	}
	findings = append(findings, x.Engine.Validate(expansion.Draft, expansion.Object)...)
	if findings.Failed() {
		return nil, findings
	}
	return expansion, findings
}

// checkFields checks the names and types of a stub's fields. In a cluster, the API server does this.
func checkFields(object manifest.Object) finding.List {
	var findings finding.List
	for _, f := range manifest.ReplicaSet.Check(object) {
		// A cluster may know fields that this build does not, but no cluster knows a patch's directives.
		if f.Rule == manifest.RuleUnknownField && !manifest.IsDirective(f.Path[len(f.Path)-1]) {
			f.Severity = finding.Warning
		}
		isRequestAnnotation := len(f.Path) == 3 && strings.HasPrefix(f.Path[2], apis.RequestPrefix)
		if isRequestAnnotation {
			f.Hint = "an annotation holds text: write '" + f.Path[2] + ": |' before its lines, or quote it"
		}
		findings = append(findings, f)
	}
	return findings
}

// quoteAnnotations replaces the bare numbers and booleans in a stub's request with the text that was typed.
func quoteAnnotations(object manifest.Object, node *yaml.Node) finding.List {
	_, metadata := document.Child(node, "metadata")
	_, annotations := document.Child(metadata, "annotations")
	var findings finding.List
	for key, value := range document.Pairs(annotations) {
		if !strings.HasPrefix(key.Value, apis.RequestPrefix) || !isNonTextScalar(value) {
			continue
		}
		manifest.Map(object, "metadata", "annotations")[key.Value] = value.Value
		if document.IsNull(value) {
			continue
		}
		warning := finding.Warnf("unquoted-annotation", "%s is not text, so kubectl would refuse this stub", key.Value).
			On("metadata", "annotations", key.Value).
			Hintf("write %s", strconv.Quote(value.Value))
		findings = append(findings, warning)
	}
	return findings
}

func isNonTextScalar(node *yaml.Node) bool {
	_, isText := document.Scalar(node).(string)
	return node.Kind == yaml.ScalarNode && !isText
}
