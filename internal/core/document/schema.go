package document

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/schemas"
)

// Validate checks data against a schema and says what is wrong in plain words. It deletes the fields
// at fault from the data. Messages call the data by the path given.
func Validate(schema *schemas.Schema, value any, name ...string) finding.List {
	v := validator{name: name}
	v.check(schema, value, nil, "see docs/configuration.md")
	return v.findings
}

type validator struct {
	name     finding.Path
	findings finding.List
}

// check reports whether a value may stay. A list goes whole if an item is at fault, since indexes must hold.
func (v *validator) check(s *schemas.Schema, value any, path finding.Path, hint string) bool {
	if s == nil {
		return true
	}
	hint = cmp.Or(s.Description, hint)
	if rule, problem := fault(s, value); rule != "" {
		v.findings = append(v.findings, finding.Errorf(rule, "%s %s", cmp.Or(v.name.Child(path...).String(), "this"), problem).On(path...).Hintf("%s", hint))
		return false
	}
	ok := true
	switch value := value.(type) {
	case []any:
		for i, item := range value {
			ok = v.check(s.Items, item, path.Child(strconv.Itoa(i)), hint) && ok
		}
	case map[string]any:
		v.object(s, value, path, hint)
	}
	return ok
}

func (v *validator) object(s *schemas.Schema, object map[string]any, path finding.Path, hint string) {
	for _, key := range s.Required {
		if _, has := object[key]; !has {
			v.findings = append(v.findings, finding.Errorf("missing-key", "%s is missing", v.name.Child(path...).Child(key)).
				On(path.Child(key)...).Hintf("add it. %s", s.Properties[key].Description))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(object)) {
		field := cmp.Or(s.Properties[key], s.Others.Schema)
		if field == nil && s.Others.Refused {
			v.findings = append(v.findings, unknownKey(v.name.Child(path...), key, s).On(path.Child(key)...))
			delete(object, key)
		} else if !v.check(field, object[key], path.Child(key), hint) {
			delete(object, key)
		}
	}
}

var typeWords = map[string]string{
	"string": "text", "integer": "a whole number", "number": "a number", "boolean": "true or false",
	"object": "a map", "array": "a list", "null": "null",
}

// fault returns what is wrong with a value itself, or no rule.
func fault(s *schemas.Schema, value any) (rule, problem string) {
	must := func(want string) string { return "must be " + want + ", not " + Describe(value) }
	text, isText := value.(string)
	list, isList := value.([]any)
	number, isNumber := value.(float64)
	if whole, ok := value.(int64); ok {
		number, isNumber = float64(whole), true
	}
	_, isMap := value.(map[string]any)
	_, isBool := value.(bool)
	has := map[string]bool{
		"string": isText, "array": isList, "number": isNumber, "integer": isNumber && number == math.Trunc(number), "object": isMap, "boolean": isBool, "null": value == nil,
	}
	switch {
	case s.Types != nil && !slices.ContainsFunc(s.Types, func(name string) bool { return has[name] }):
		words := make([]string, len(s.Types))
		for i, name := range s.Types {
			words[i] = typeWords[name]
		}
		return "wrong-type", must(strings.Join(words, " or "))
	case s.Enum != nil && (isList || isMap || !slices.Contains(s.Enum, value)):
		return "wrong-value", must("one of " + strings.Join(slices.Compact(strings.Fields(strings.Trim(fmt.Sprint(s.Enum), "[]"))), ", "))
	case isNumber && s.Minimum != nil && number < *s.Minimum:
		return "wrong-value", must(fmt.Sprintf("at least %.0f", *s.Minimum))
	case isNumber && s.Maximum != nil && number > *s.Maximum:
		return "wrong-value", must(fmt.Sprintf("at most %.0f", *s.Maximum))
	case isText && len(text) < s.MinLength, isList && len(list) < s.MinItems:
		return "wrong-value", "is empty"
	case isText && s.Pattern != nil && !s.Pattern.MatchString(text):
		return "wrong-value", "cannot be " + Describe(value)
	}
	return "", ""
}
