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
	c := checker{path: make(finding.Path, 0, 16)}
	c.check(s, value)
	return c.findings
}

type checker struct {
	path     finding.Path
	findings finding.List
}

var kindWords = map[Kind]string{
	KindString: "text", KindInteger: "a whole number", KindBoolean: "true or false", KindList: "a list",
	KindQuantity: "a quantity, such as 500m or 1Gi", KindIntOrString: "a whole number or a name",
	KindMap: "a map", KindStruct: "a map",
}

func (c *checker) check(s *Shape, value any) {
	if value == nil || s.Kind() == KindUnknown {
		return
	}
	if !fits(s.kind, value) {
		hint := "write it as " + kindWords[s.kind]
		if s.kind == KindString && !fits(KindList, value) && !fits(KindMap, value) {
			hint = "put it in quotes"
		}
		c.findings = append(c.findings, finding.Errorf("wrong-type", "%s must be %s, not %s",
			c.path, kindWords[s.kind], document.Describe(value)).On(c.path...).Hintf("%s", hint))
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
				c.findings = append(c.findings, unknownField(c.path, key, s.fieldNames()))
			}
			c.child(key, field, item)
		}
	}
}

func unknownField(parent finding.Path, key string, known []string) finding.Finding {
	path := parent.Child(key)
	f := finding.Errorf(RuleUnknownField, "unknown field %s", path).On(path...).Hintf("%s", finding.Suggest(key, known))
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
