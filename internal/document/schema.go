package document

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"

	"helm-sandbox/internal/finding"
)

// Validate checks data against a schema and says what is wrong in plain words.
// It deletes the fields at fault from the data.
func Validate(schema *jsonschema.Schema, value any) finding.List { return validate(schema, value, nil) }

func validate(schema *jsonschema.Schema, value any, name finding.Path) finding.List {
	failure, failed := errors.AsType[*jsonschema.ValidationError](schema.Validate(value))
	if !failed {
		return nil
	}
	var findings finding.List
	var visit func(*jsonschema.ValidationError)
	visit = func(e *jsonschema.ValidationError) {
		for _, cause := range e.Causes {
			visit(cause)
		}
		if len(e.Causes) == 0 {
			findings = append(findings, explain(e, schema, value, name)...)
		}
	}
	visit(failure)
	for _, f := range findings {
		remove(value, f.Path)
	}
	return findings
}

var typeWords = map[string]string{
	"string": "text", "integer": "a whole number", "number": "a number", "boolean": "true or false",
	"object": "a map", "array": "a list", "null": "null",
}

func explain(e *jsonschema.ValidationError, root *jsonschema.Schema, data any, name finding.Path) finding.List {
	path := finding.Path(e.InstanceLocation)
	schema, value := descend(root, data, path)
	full := name.Child(path...)
	subject := full.String()
	if subject == "" {
		subject = "this"
	}
	wrong := func(rule, want string) finding.List {
		return finding.Errorf(rule, "%s must be %s, not %s", subject, want, Describe(value)).On(path...).Hintf("%s", hint(schema)).List()
	}
	var findings finding.List
	switch k := e.ErrorKind.(type) {
	case *kind.Type:
		words := make([]string, len(k.Want))
		for i, name := range k.Want {
			words[i] = typeWords[name]
		}
		return wrong("wrong-type", strings.Join(words, " or "))
	case *kind.Enum:
		return wrong("wrong-value", "one of "+strings.ReplaceAll(strings.Trim(fmt.Sprint(k.Want), "[]"), " ", ", "))
	case *kind.Minimum:
		return wrong("wrong-value", "at least "+k.Want.RatString())
	case *kind.Maximum:
		return wrong("wrong-value", "at most "+k.Want.RatString())
	case *kind.MinItems, *kind.MinLength, *kind.MinProperties:
		return finding.Errorf("wrong-value", "%s is empty", subject).On(path...).Hintf("%s", hint(schema)).List()
	case *kind.Required:
		for _, key := range k.Missing {
			field, _ := descend(schema, nil, finding.Path{key})
			findings = append(findings, finding.Errorf("missing-key", "%s is missing", full.Child(key)).
				On(path.Child(key)...).Hintf("add it. %s", hint(field)))
		}
	case *kind.AdditionalProperties:
		for _, key := range k.Properties {
			findings = append(findings, unknownKey(full, key, schema).On(path.Child(key)...))
		}
	default:
		return finding.Errorf("wrong-value", "%s cannot be %s", subject, Describe(value)).On(path...).Hintf("%s", hint(schema)).List()
	}
	return findings
}

func hint(schema *jsonschema.Schema) string {
	for schema != nil && schema.Description == "" {
		schema = schema.Ref
	}
	if schema == nil {
		return "see docs/configuration.md"
	}
	return schema.Description
}

// descend follows a path through a schema and its data together.
func descend(schema *jsonschema.Schema, value any, path finding.Path) (*jsonschema.Schema, any) {
	for _, step := range path {
		for schema != nil && schema.Ref != nil {
			schema = schema.Ref
		}
		next := schema
		if list, ok := value.([]any); ok {
			i, _ := strconv.Atoi(step) // The validator wrote it.
			value = list[i]
			if schema != nil && schema.Items2020 != nil {
				next = schema.Items2020
			}
		} else {
			object, _ := value.(map[string]any)
			value = object[step]
			if schema != nil && schema.Properties[step] != nil {
				next = schema.Properties[step]
			} else if schema != nil {
				if others, ok := schema.AdditionalProperties.(*jsonschema.Schema); ok {
					next = others
				}
			}
		}
		schema = next
	}
	return schema, value
}

// remove deletes the innermost map entry on a path.
func remove(value any, path finding.Path) {
	var (
		holder map[string]any
		key    string
	)
	for _, step := range path {
		switch v := value.(type) {
		case map[string]any:
			holder, key, value = v, step, v[step]
		case []any:
			i, _ := strconv.Atoi(step)
			value = v[i]
		default:
			return
		}
	}
	delete(holder, key)
}
