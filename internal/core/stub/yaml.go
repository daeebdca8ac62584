package stub

import (
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

const ruleWrongType = "wrong-type"

// collection is a kind of YAML value that an annotation may hold.
type collection struct {
	kind    yaml.Kind
	name    string
	example string
}

var (
	yamlList = collection{kind: yaml.SequenceNode, name: "list", example: "[-c, sleep 60]"}
	yamlMap  = collection{kind: yaml.MappingNode, name: "map", example: "{KEY: value}"}
)

// readList reads an annotation that holds a YAML list. Each item stays text, as it was typed.
func readList(annotations map[string]string, key string) ([]string, finding.List) {
	root, findings := yamlList.parse(annotations[key])
	if root == nil {
		return nil, inAnnotation(key, findings)
	}
	items := make([]string, len(root.Content))
	for i, node := range root.Content {
		if findings := yamlList.checkScalar(node); findings != nil {
			return nil, inAnnotation(key, findings)
		}
		items[i] = node.Value
	}
	return items, nil
}

// readMap reads an annotation that holds a YAML map. Each key and value stays text, as it was typed.
func readMap(annotations map[string]string, key string) (map[string]string, finding.List) {
	root, findings := yamlMap.parse(annotations[key])
	if root == nil {
		return nil, inAnnotation(key, findings)
	}
	values := map[string]string{}
	lines := map[string]int{}
	for i := 0; i < len(root.Content); i += 2 {
		name := root.Content[i]
		value := root.Content[i+1]
		if findings := checkPair(name, value, lines); findings != nil {
			return nil, inAnnotation(key, findings)
		}
		values[name.Value] = value.Value
		lines[name.Value] = name.Line
	}
	return values, nil
}

// checkPair checks one key and value of a map, given the lines of the earlier keys.
func checkPair(name, value *yaml.Node, earlierLines map[string]int) finding.List {
	if findings := yamlMap.checkScalar(name); findings != nil {
		return findings
	}
	if line, repeated := earlierLines[name.Value]; repeated {
		return document.Repeated(name.Value, line).List()
	}
	// {A=1} and {A:1} are both one key with no value, and neither is what was meant.
	hasNoValue := value.Value == "" && document.IsPlain(value)
	if hasNoValue && strings.ContainsAny(name.Value, "=:") {
		return finding.Errorf(ruleWrongType, "%s has no value", finding.Quote(name.Value)).
			Hintf("write it as '%s'", yamlMap.example).
			List()
	}
	return yamlMap.checkScalar(value)
}

// parse returns the collection that a text holds. It is nil if the text is empty, or if there are findings.
func (c collection) parse(text string) (*yaml.Node, finding.List) {
	if text == "" {
		return nil, nil
	}
	doc, findings := document.Read(document.Source{Name: "annotation.yaml", Data: []byte(text)})
	if findings != nil {
		return nil, findings
	}
	if doc.Root != nil && doc.Root.Kind != c.kind {
		return nil, finding.Errorf(ruleWrongType, "%s is not a YAML %s", finding.Quote(text), c.name).
			Hintf("write it as '%s'", c.example).
			List()
	}
	return doc.Root, nil
}

func (c collection) checkScalar(node *yaml.Node) finding.List {
	if node.Kind == yaml.ScalarNode {
		return nil
	}
	return finding.Errorf(ruleWrongType, "the %s holds a list or a map where text belongs", c.name).
		Hintf("quote the item on line %d of the annotation", node.Line).
		List()
}

// inAnnotation turns the first finding about an annotation's text, if any, into one about the annotation.
func inAnnotation(key string, findings finding.List) finding.List {
	if len(findings) == 0 {
		return nil
	}
	f := findings[0]
	f.Message = key + ": " + f.Message
	f.Position = finding.Position{}
	return f.On(annotationPath(key)...).List()
}
