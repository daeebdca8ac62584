package document

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/schemas"
)

// Conform returns a node as the data that a schema expects, and what is wrong with its shape.
// The schema settles what the file leaves open: a key's letter case, and whether 0.2 or "8080" is
// text or a number. A field at fault is left out, so that later checks can go on with the rest.
// Messages call the node by the path given.
func (d *Document) Conform(n *yaml.Node, schema *schemas.Schema, path ...string) (any, finding.List) {
	c := conformer{doc: d}
	value := c.conform(n, schema, path)
	invalid := Validate(schema, value, path...)
	invalid.Locate(func(at finding.Path) finding.Position { return d.LocateFrom(n, at) })
	return value, c.findings.Then(invalid)
}

// unknownKey attaches the finding to the key that was likely meant, so that one typo is not
// reported again as that key's absence. The places are where else the key is known.
func unknownKey(parent finding.Path, key string, schema *schemas.Schema, places ...finding.Path) finding.Finding {
	known := slices.Collect(maps.Keys(schema.Properties))
	path := parent.Child(key)
	f := finding.Errorf(RuleUnknownKey, "unknown key %s", finding.Quote(path.String())).
		Hintf("%s", finding.SuggestPlace(key, known, places))
	f.Key = path
	if nearest, likely := finding.Nearest(key, known); likely {
		f.Suggestion = nearest[0]
		return f.On(parent.Child(nearest[0])...)
	}
	return f
}

// conformer converts nodes to data, and collects what is wrong with their keys.
type conformer struct {
	doc      *Document
	findings finding.List
	// objects are those that are being converted, outermost first.
	objects []openObject
}

type openObject struct {
	path   finding.Path
	schema *schemas.Schema
}

// placesNear returns the objects, one level below or above the current one, that know a key.
func (c *conformer) placesNear(path finding.Path, key string, schema *schemas.Schema) []finding.Path {
	var places []finding.Path
	for _, name := range slices.Sorted(maps.Keys(schema.Properties)) {
		if schema.Properties[name].Properties[key] != nil {
			places = append(places, path.Child(name))
		}
	}
	if len(c.objects) < 2 {
		return places
	}
	parent := c.objects[len(c.objects)-2]
	if parent.schema.Properties[key] != nil {
		places = append(places, parent.path)
	}
	return places
}

func (c *conformer) conform(n *yaml.Node, schema *schemas.Schema, path finding.Path) any {
	if n == nil || schema == nil || schema.Types == nil {
		return c.untyped(n)
	}
	types := schema.Types
	switch {
	case n.Kind == yaml.MappingNode && slices.Contains(types, "object"):
		return c.object(n, schema, path)
	case n.Kind == yaml.SequenceNode && slices.Contains(types, "array"):
		list := make([]any, len(n.Content))
		for i, item := range n.Content {
			list[i] = c.conform(item, schema.Items, path.Child(strconv.Itoa(i)))
		}
		return list
	case n.Kind == yaml.ScalarNode:
		return coerce(n, types, schema.Enum)
	}
	return c.untyped(n)
}

// coerce reads a scalar as one of the types that its schema allows, if it can.
func coerce(n *yaml.Node, types []string, enum []any) any {
	trimmed := strings.TrimSpace(n.Value)
	if slices.Contains(types, "integer") {
		// Decimal comes first, since nobody means an octal port.
		if i, err := strconv.ParseInt(trimmed, 10, 64); err == nil {
			return i
		}
		if i, ok := Plain(trimmed).(int64); ok {
			return i
		}
	}
	if slices.Contains(types, "string") {
		if slices.Contains(enum, any(fold(n.Value))) {
			return fold(n.Value)
		}
		return n.Value
	}
	if b, ok := Plain(fold(n.Value)).(bool); ok && slices.Contains(types, "boolean") {
		return b
	}
	return Scalar(n)
}

func (c *conformer) object(n *yaml.Node, schema *schemas.Schema, path finding.Path) map[string]any {
	object := make(map[string]any, len(n.Content)/2)
	seen := make(map[string]*yaml.Node, len(n.Content)/2)
	others := schema.Others.Schema
	c.objects = append(c.objects, openObject{path: path, schema: schema})
	defer func() { c.objects = c.objects[:len(c.objects)-1] }()
	for key, value := range Pairs(n) {
		name, field := Property(schema, key.Value)
		first := seen[name]
		switch {
		case first != nil:
			c.report(key, Repeated(key.Value, c.doc.Of(first).Line))
		case field == nil && schema.Others.Refused:
			c.report(key, unknownKey(path, key.Value, schema, c.placesNear(path, key.Value, schema)...))
		case field == nil && others != nil && IsNull(value) && value.Value == "":
			// In a map of free keys, such as variables, "KEY:" means empty text.
			object[name] = ""
		case field == nil:
			object[name] = c.conform(value, others, path.Child(name))
		case !IsNull(value):
			object[name] = c.conform(value, field, path.Child(name))
		}
		seen[name] = key
	}
	return object
}

// Property returns the name and schema of the property that a key means, or the key and nil.
func Property(schema *schemas.Schema, key string) (string, *schemas.Schema) {
	if field, ok := schema.Properties[key]; ok {
		return key, field
	}
	for name, field := range schema.Properties {
		if fold(name) == fold(key) {
			return name, field
		}
	}
	return key, nil
}

// untyped converts a node that no schema describes.
func (c *conformer) untyped(n *yaml.Node) any {
	switch {
	case n == nil:
		return nil
	case n.Kind == yaml.SequenceNode:
		list := make([]any, len(n.Content))
		for i, item := range n.Content {
			list[i] = c.untyped(item)
		}
		return list
	case n.Kind == yaml.MappingNode:
		return c.untypedObject(n)
	}
	return Scalar(n)
}

func (c *conformer) untypedObject(n *yaml.Node) map[string]any {
	object := make(map[string]any, len(n.Content)/2)
	for key, value := range Pairs(n) {
		_, repeated := object[key.Value]
		if repeated && len(c.findings) < maxRepeats {
			first, _ := Child(n, key.Value)
			c.report(key, Repeated(key.Value, c.doc.Of(first).Line))
		}
		object[key.Value] = c.untyped(value)
	}
	return object
}

// maxRepeats bounds the searches for a key's first use.
const maxRepeats = 100

func (c *conformer) report(n *yaml.Node, f finding.Finding) {
	c.findings = append(c.findings, f.At(c.doc.Of(n)))
}
