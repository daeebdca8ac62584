package manifest

import (
	"strconv"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

// RuleUnknownField is the rule for a field that this build's Kubernetes types do not have.
const RuleUnknownField = "unknown-field"

// Check reports the unknown fields and wrong types in a value of this shape.
func (s *Shape) Check(value any) finding.List {
	const usualDepth = 16
	c := checker{root: s, path: make(finding.Path, 0, usualDepth)}
	c.check(s, value)
	return c.findings
}

type checker struct {
	// path grows and shrinks in place, so that a value without faults costs no allocation for each field.
	path     finding.Path
	findings finding.List
	root     *Shape
}

var kindWords = map[Kind]string{
	KindString:      "text",
	KindInteger:     "a whole number",
	KindBoolean:     "true or false",
	KindQuantity:    "a quantity, such as 500m or 1Gi",
	KindIntOrString: "a whole number or a name",
	KindList:        "a list",
	KindMap:         "a map",
	KindStruct:      "a map",
}

func (c *checker) check(s *Shape, value any) {
	if value == nil || s.Kind() == KindUnknown {
		return
	}
	if !fits(s.kind, value) {
		c.findings = append(c.findings, wrongType(c.path, s.kind, value))
		return
	}
	switch v := value.(type) {
	case []any:
		for i, item := range v {
			c.child(strconv.Itoa(i), s.elem, item)
		}
	case Object:
		for key, item := range v {
			field := s.Field(key)
			if field == nil {
				c.findings = append(c.findings, c.unknownField(key, s.fieldNames()))
			}
			c.child(key, field, item)
		}
	}
}

func wrongType(path finding.Path, want Kind, value any) finding.Finding {
	f := finding.Errorf(document.RuleWrongType, "%s must be %s, not %s", path, kindWords[want], document.Describe(value)).
		On(path...)
	isScalar := !fits(KindList, value) && !fits(KindMap, value)
	if want == KindString && isScalar {
		return f.Hintf("put it in quotes")
	}
	return f.Hintf("write it as %s", kindWords[want])
}

func (c *checker) unknownField(key string, known []string) finding.Finding {
	path := c.path.Child(key)
	hint := finding.SuggestPlace(key, known, c.root.placesNear(c.path, key))
	f := finding.Errorf(RuleUnknownField, "unknown field %s", path).On(path...).Hintf("%s", hint)
	f.Key = path
	if nearest, likely := finding.Nearest(key, known); likely {
		f.Suggestion = nearest[0]
	}
	return f
}

func (c *checker) child(step string, s *Shape, value any) {
	c.path = append(c.path, step)
	c.check(s, value)
	c.path = c.path[:len(c.path)-1]
}

// fits reports whether a field of this kind can hold a value.
func fits(kind Kind, value any) bool {
	switch v := value.(type) {
	case string:
		if kind == KindQuantity {
			_, ok := ParseQuantity(v)
			return ok
		}
		return kind == KindString || kind == KindIntOrString
	case int64:
		return kind == KindInteger || kind == KindIntOrString || kind == KindQuantity
	case float64:
		return kind == KindQuantity
	case bool:
		return kind == KindBoolean
	case []any:
		return kind == KindList
	}
	return kind == KindMap || kind == KindStruct
}
