package render

import (
	"strconv"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// ruleRequestAsField is the rule for a request's text that would change the structure of the object.
const ruleRequestAsField = "request-as-field"

// converter turns parsed YAML into an object, and puts the request's text back. The tree is shared
// between renders, and is only read.
type converter struct {
	out   *Output
	slots slots
	// size is about how many bytes the object has so far.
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
	// Most mappings have no key from the request, so this set is made only when it is needed.
	var requestKeys map[string]bool
	for key, value := range document.Pairs(n) {
		name := c.text(key)
		_, taken := object[name]
		fromRequest := hasPlaceholder(key.Value)
		switch {
		case fromRequest && shape.Kind() == manifest.KindStruct:
			c.report(key, namesField(name))
		case taken && (fromRequest || requestKeys[name]):
			c.report(key, replacesKey(name))
		case fromRequest && requestKeys == nil:
			requestKeys = map[string]bool{name: true}
		case fromRequest:
			requestKeys[name] = true
		}
		c.setField(object, shape, name, value)
	}
	return object
}

func namesField(name string) finding.Finding {
	return finding.Errorf(ruleRequestAsField, "the request's text %s would name a field", finding.Quote(name)).
		Hintf("a request's text can be a value, or a key of labels, annotations or another map")
}

func replacesKey(name string) finding.Finding {
	quoted := finding.Quote(name)
	return finding.Errorf(ruleRequestAsField, "the request's key %s would replace one of the template's", quoted).
		Hintf("use another key")
}

// setField converts one value of a mapping. A known field that is null is left out, as the API server leaves it out.
func (c *converter) setField(object manifest.Object, shape *manifest.Shape, name string, n *yaml.Node) {
	field := shape.Field(name)
	value := c.convert(n, field)
	switch {
	case shape.Kind() == manifest.KindMap:
		object[name] = orEmpty(value, field)
	case value == nil && field != nil:
		delete(object, name)
	default:
		object[name] = value
	}
}

// text returns a scalar's real text, and counts it against the size limit.
func (c *converter) text(n *yaml.Node) string {
	text := c.reveal(n.Value)
	c.size += len(text) + 1
	if c.size > finding.MaxObjectSize && c.findings == nil {
		c.report(n, finding.Errorf(finding.RuleLimit, "%s", errOutputTooLarge).
			Hintf("print large values fewer times, or pass them through a volume"))
	}
	return text
}

// reveal replaces the placeholders in a scalar. If the result would be too large, it uses up the limit instead.
func (c *converter) reveal(text string) string {
	if whole := c.slots.whole(text); whole != nil {
		return whole.text
	}
	if !hasPlaceholder(text) {
		return text
	}
	if c.slots.revealedSize(text) > finding.MaxObjectSize {
		c.size = finding.MaxObjectSize
		return text
	}
	return c.slots.reveal(text)
}

// scalar returns a scalar's value. YAML decides the type of the author's text, and the field that of a request's.
func (c *converter) scalar(n *yaml.Node, shape *manifest.Shape) any {
	text := c.text(n)
	if !hasPlaceholder(n.Value) {
		return document.Scalar(n)
	}
	whole := c.slots.whole(n.Value)
	// Empty text without quotes is null, unless toYaml wrote it: that would have put it in quotes.
	fromToYAML := whole != nil && whole.bare
	if text == "" && document.IsPlain(n) && !fromToYAML {
		return nil
	}
	if shape.IsLabel() {
		return manifest.LabelValue(text)
	}
	switch shape.Kind() {
	case manifest.KindInteger, manifest.KindIntOrString:
		if integer, err := strconv.ParseInt(text, 10, 64); err == nil {
			return integer
		}
	case manifest.KindBoolean:
		if text == "true" || text == "false" {
			return text == "true"
		}
	case manifest.KindUnknown:
		if document.IsPlain(n) && whole != nil && whole.value != nil {
			return whole.value
		}
	}
	return text
}

func (c *converter) report(n *yaml.Node, f finding.Finding) {
	c.findings = append(c.findings, f.At(c.out.position(n.Line, n.Column)))
}
