package expand

import (
	"maps"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

func (x *Expander) expand(src document.Source) result {
	doc, findings := document.Read(src)
	if findings != nil {
		return result{findings: findings}
	}
	value, repeats := doc.Value(doc.Root)
	object, isObject := value.(manifest.Object)
	if !isObject && value != nil {
		return result{findings: finding.Errorf("wrong-type", "the document is %s, not a Kubernetes object", document.Describe(value)).
			At(doc.Of(doc.Root)).Hintf("expand reads manifests; give a catalogue with --templates").List()}
	}
	objects, nodes, changed := []manifest.Object{object}, []*yaml.Node{doc.Root}, false
	if _, items := document.Child(doc.Root, "items"); items != nil && items.Kind == yaml.SequenceNode && strings.HasSuffix(manifest.Text(object, "kind"), "List") {
		objects, nodes = manifest.Items(object, "items"), items.Content
	}
	var r result
	for i, item := range objects {
		expanded, problems := x.expandObject(item, nodes[i])
		r.findings = append(r.findings, problems.Locate(func(path finding.Path) finding.Position {
			return doc.Of(document.Find(nodes[i], path))
		})...)
		if expanded != nil {
			clear(item)
			maps.Copy(item, expanded)
			changed = true
		}
		if x.JSON && item != nil {
			r.parts = append(r.parts, manifest.JSON(item))
		}
	}
	if changed {
		r.findings = append(repeats, r.findings...)
	}
	switch {
	case x.JSON:
	case changed:
		r.parts = [][]byte{append([]byte(leadingComments(doc.Text)), manifest.YAML(object)...)}
	default:
		r.parts = [][]byte{[]byte(doc.Text)}
	}
	return r
}

// leadingComments keeps such lines as Helm's "# Source:".
func leadingComments(text string) string {
	length := 0
	for line := range strings.Lines(text) {
		if !strings.HasPrefix(line, "#") {
			break
		}
		length += len(line)
	}
	return text[:length]
}

// expandObject returns nil for an object that is not a stub, or is refused.
func (x *Expander) expandObject(object manifest.Object, node *yaml.Node) (manifest.Object, finding.List) {
	if !stub.Is(object) {
		return nil, stub.Misplaced(object)
	}
	findings := quoteAnnotations(object, node)
	for _, f := range manifest.ReplicaSet.Check(object) {
		// A cluster may know fields that this build does not. None knows a patch's directives.
		if f.Rule == manifest.RuleUnknownField && !manifest.IsDirective(f.Path[len(f.Path)-1]) {
			f.Severity = finding.Warning
		}
		if len(f.Path) == 3 && strings.HasPrefix(f.Path[2], apis.RequestPrefix) {
			f.Hint = "an annotation holds text: write '" + f.Path[2] + ": |' before its lines, or quote it"
		}
		findings = append(findings, f)
	}
	if findings.Failed() {
		return nil, findings.Sorted()
	}
	if meta := manifest.Map(object, "metadata"); x.SetNamespace && manifest.Text(meta, "namespace") == "" {
		meta["namespace"] = x.Caller.Namespace
	}
	expansion, problems := stub.Admit(x.Engine, object, x.Caller)
	if findings = append(findings, problems...); expansion == nil {
		return nil, findings
	}
	return expansion.Object, append(findings, expansion.Draft.OfflineWarnings()...)
}

// quoteAnnotations reads a request's bare numbers and booleans as the text that was typed.
func quoteAnnotations(object manifest.Object, node *yaml.Node) (findings finding.List) {
	_, meta := document.Child(node, "metadata")
	_, annotations := document.Child(meta, "annotations")
	for key, value := range document.Pairs(annotations) {
		if _, isText := document.Scalar(value).(string); isText || value.Kind != yaml.ScalarNode || !strings.HasPrefix(key.Value, apis.RequestPrefix) {
			continue
		}
		manifest.Map(object, "metadata", "annotations")[key.Value] = value.Value
		if !document.IsNull(value) {
			findings = append(findings, finding.Warnf("unquoted-annotation", "%s is not text, so kubectl would refuse this stub", key.Value).
				On("metadata", "annotations", key.Value).Hintf("write %s", strconv.Quote(value.Value)))
		}
	}
	return findings
}
