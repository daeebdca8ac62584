package render

import (
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// converter turns parsed YAML into an object, and puts the request's text back. The tree is shared
// between renders, and is only read.
type converter struct {
	out      *Output
	slots    slots
	size     int
	findings finding.List
}

func (c *converter) convert(n *yaml.Node, shape *manifest.Shape) any {
	if c.size > finding.MaxObjectSize {
		return nil
	}
	switch n.Kind {
	case yaml.MappingNode:
		return c.mapping(n, shape)
	case yaml.SequenceNode:
		list := make([]any, len(n.Content))
		for i, item := range n.Content {
			list[i] = orEmpty(c.convert(item, shape.Elem()), shape.Elem())
		}
		return list
	default:
		return c.scalar(n, shape)
	}
}

// orEmpty reads null in a list or map of strings as the API server does.
func orEmpty(value any, shape *manifest.Shape) any {
	if value == nil && shape.Kind() == manifest.KindString {
		return ""
	}
	return value
}

func (c *converter) mapping(n *yaml.Node, shape *manifest.Shape) manifest.Object {
	object := make(manifest.Object, len(n.Content)/2)
	var requested map[string]bool
	for key, value := range document.Pairs(n) {
		name := c.text(key)
		_, taken := object[name]
		switch fromRequest := strings.Contains(key.Value, prefix); {
		case fromRequest && shape.Kind() == manifest.KindStruct:
			c.report(key, finding.Errorf("request-as-field", "the request's text %s would name a field", finding.Quote(name)).
				Hintf("a request's text can be a value, or a key of labels, annotations or another map"))
		case taken && (fromRequest || requested[name]):
			c.report(key, finding.Errorf("request-as-field", "the request's key %s would replace one of the template's", finding.Quote(name)).
				Hintf("use another key"))
		case fromRequest && requested == nil:
			requested = map[string]bool{name: true}
		case fromRequest:
			requested[name] = true
		}
		field := shape.Field(name)
		object[name] = c.convert(value, field)
		if shape.Kind() == manifest.KindMap {
			object[name] = orEmpty(object[name], field)
		} else if object[name] == nil && field != nil {
			delete(object, name)
		}
	}
	return object
}

func (c *converter) text(n *yaml.Node) string {
	text := n.Value
	if only := c.slots.only(text); only != nil {
		text = only.text
	} else if strings.Contains(text, prefix) {
		if c.slots.size(text) > finding.MaxObjectSize {
			c.size = finding.MaxObjectSize
		} else {
			text = c.slots.reveal(text)
		}
	}
	if c.size += len(text) + 1; c.size > finding.MaxObjectSize && c.findings == nil {
		c.report(n, finding.Errorf(finding.RuleLimit, "%s", errTooLarge).Hintf("print large values fewer times, or pass them through a volume"))
	}
	return text
}

func (c *converter) scalar(n *yaml.Node, shape *manifest.Shape) any {
	text := c.text(n)
	if !strings.Contains(n.Value, prefix) {
		return document.Scalar(n)
	}
	// An encoder would have put empty text in quotes.
	if only := c.slots.only(n.Value); text == "" && document.IsPlain(n) && (only == nil || !only.bare) {
		return nil
	}
	switch kind := shape.Kind(); {
	case shape.IsLabel():
		return manifest.LabelValue(text)
	case kind == manifest.KindInteger || kind == manifest.KindIntOrString:
		if i, err := strconv.ParseInt(text, 10, 64); err == nil {
			return i
		}
	case kind == manifest.KindBoolean && (text == "true" || text == "false"):
		return text == "true"
	case kind == manifest.KindUnknown && document.IsPlain(n):
		if only := c.slots.only(n.Value); only != nil && only.value != nil {
			return only.value
		}
	}
	return text
}

func (c *converter) report(n *yaml.Node, f finding.Finding) {
	c.findings = append(c.findings, f.At(c.out.position(n.Line, n.Column)))
}
