package expand

import (
	"maps"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// expandDocument expands the stubs in one document, which holds an object, a List of objects, or nothing.
func (x *Expander) expandDocument(src document.Source) result {
	doc, findings := document.Read(src)
	if findings != nil {
		return result{findings: findings}
	}
	value, duplicateKeys := doc.Value(doc.Root)
	root, isObject := value.(manifest.Object)
	if !isObject && value != nil {
		wrongType := finding.Errorf("wrong-type", "the document is %s, not a Kubernetes object", document.Describe(value)).
			At(doc.Of(doc.Root)).
			Hintf("expand reads manifests; give a catalogue with --templates")
		return result{findings: wrongType.List()}
	}

	objects, nodes := objectsOf(root, doc.Root)
	changed := false
	for i, object := range objects {
		expanded, problems := x.expandObject(object, nodes[i])
		locate := func(path finding.Path) finding.Position { return doc.Of(document.Find(nodes[i], path)) }
		findings = append(findings, problems.Locate(locate)...)
		if expanded != nil {
			// The object is replaced in place, because it may be an item of the root.
			clear(object)
			maps.Copy(object, expanded)
			changed = true
		}
	}
	if changed {
		// A document that passes through is not ours to judge.
		findings = append(duplicateKeys, findings...)
	}

	if x.JSON {
		return result{parts: encodeJSON(objects), findings: findings}
	}
	if !changed {
		return result{parts: [][]byte{[]byte(doc.Text)}, findings: findings}
	}
	text := append([]byte(leadingComments(doc.Text)), manifest.YAML(root)...)
	return result{parts: [][]byte{text}, findings: findings}
}

// objectsOf returns the items of a List, or else the root itself, with the YAML node of each.
func objectsOf(root manifest.Object, node *yaml.Node) ([]manifest.Object, []*yaml.Node) {
	_, items := document.Child(node, "items")
	hasItems := items != nil && items.Kind == yaml.SequenceNode
	if hasItems && strings.HasSuffix(manifest.Text(root, "kind"), "List") {
		return manifest.Items(root, "items"), items.Content
	}
	return []manifest.Object{root}, []*yaml.Node{node}
}

func encodeJSON(objects []manifest.Object) [][]byte {
	var parts [][]byte
	for _, object := range objects {
		if object != nil {
			parts = append(parts, manifest.JSON(object))
		}
	}
	return parts
}

// leadingComments returns the comment lines that start a document, such as Helm's "# Source:".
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
