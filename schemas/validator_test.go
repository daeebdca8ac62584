package schemas_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"helm-sandbox/schemas"
)

type object = map[string]any

// eachPart visits a schema and every schema inside it.
func eachPart(schema *schemas.Schema, path string, visit func(path string, part *schemas.Schema)) {
	if schema == nil {
		return
	}
	visit(path, schema)
	eachPart(schema.Items, path+"[]", visit)
	eachPart(schema.Others.Schema, path+".*", visit)
	for name, property := range schema.Properties {
		eachPart(property, path+"."+name, visit)
	}
}

func eachPartOfEachSchema(visit func(path string, part *schemas.Schema)) {
	eachPart(schemas.Template(), "template", visit)
	eachPart(schemas.Values(), "values", visit)
	eachPart(schemas.Stub(), "stub", visit)
	eachPart(schemas.TestCase(), "case", visit)
}

// A part that did not compile would panic on first use, which may be long after the program started.
func TestEveryPartOfASchemaCompilesAndChecksItsOwnType(t *testing.T) {
	eachPartOfEachSchema(func(path string, part *schemas.Schema) {
		if _, refused := errors.AsType[*jsonschema.ValidationError](part.Validate(nil)); !refused {
			t.Errorf("%s takes null", path)
		}
		takesLists := part.Validate([]any{}) == nil
		if want := slices.Contains(part.Types, "array") && part.MinItems == 0; takesLists != want {
			t.Errorf("%s has the types %v, but whether it takes an empty list is %t", path, part.Types, takesLists)
		}
	})
}

// The finding for a value that is too short says that it is empty.
func TestNoSchemaAsksForALengthAboveOne(t *testing.T) {
	eachPartOfEachSchema(func(path string, part *schemas.Schema) {
		if part.MinLength > 1 || part.MinItems > 1 {
			t.Errorf("%s has minLength %d and minItems %d", path, part.MinLength, part.MinItems)
		}
	})
}

func TestValidateAcceptsOnlyWhatTheFileAllows(t *testing.T) {
	poolSize := schemas.Template().Properties["pool"].Properties["size"]
	tests := []struct {
		name   string
		schema *schemas.Schema
		value  any
		valid  bool
	}{
		{"a template with a name", schemas.Template(), object{"name": "a"}, true},
		{"a template without one", schemas.Template(), object{}, false},
		{"a reference at its limit", poolSize, int64(1000000), true},
		{"a reference past its limit", poolSize, int64(1000001), false},
		{"an author's own value", schemas.Values(), object{"mine": true}, true},
		{"an unknown policy setting", schemas.Values(), object{"policy": object{"mine": true}}, false},
		{"another tool's annotation", schemas.Stub(), object{"helm.sh/hook": "test"}, true},
		{"an unknown request", schemas.Stub(), object{"helm-sandbox/other": "a"}, false},
		{"a schema that was not loaded", &schemas.Schema{}, "a", false},
	}
	for _, tt := range tests {
		if err := tt.schema.Validate(tt.value); (err == nil) != tt.valid {
			t.Errorf("%s: got %v, want valid to be %t", tt.name, err, tt.valid)
		}
	}
}
