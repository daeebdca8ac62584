package schemas_test

import (
	"encoding/json"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/schemas"
)

func TestTheCataloguesSchemaMatchesItsGoTypes(t *testing.T) {
	match(t, "template", schemas.Template(), reflect.TypeFor[catalog.Template]())
}

var jsonTypes = map[reflect.Kind]string{
	reflect.String: "string",
	reflect.Int:    "integer",
	reflect.Bool:   "boolean",
	reflect.Slice:  "array",
	reflect.Map:    "object",
	reflect.Struct: "object",
}

func match(t *testing.T, path string, schema *schemas.Schema, goType reflect.Type) {
	if goType.Kind() == reflect.Pointer {
		goType = goType.Elem()
	}
	if reflect.PointerTo(goType).Implements(reflect.TypeFor[json.Unmarshaler]()) {
		return // It reads several forms.
	}
	if !slices.Contains(schema.Types, jsonTypes[goType.Kind()]) {
		t.Errorf("%s is %v in the schema, and %s in Go", path, schema.Types, goType)
	}
	if goType.Kind() == reflect.Slice {
		match(t, path+"[]", schema.Items, goType.Elem())
	}
	if goType.Kind() == reflect.Struct {
		matchFields(t, path, schema, goType)
	}
}

func matchFields(t *testing.T, path string, schema *schemas.Schema, goType reflect.Type) {
	left := maps.Clone(schema.Properties)
	delete(left, "$schema")
	for field := range goType.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		property := left[name]
		delete(left, name)
		if property == nil {
			t.Errorf("%s.%s is not in the schema", path, name)
			continue
		}
		if property.Description == "" {
			t.Errorf("%s.%s has no description", path, name)
		}
		match(t, path+"."+name, property, field.Type)
	}
	for name := range left {
		t.Errorf("%s.%s is not in Go", path, name)
	}
}

func TestTheValuesSchemaHasWhatTheDefaultTemplateReads(t *testing.T) {
	read := map[string]bool{"policy": true, "teams": true, "sandboxInit": true}
	reference := regexp.MustCompile(`\.Values\.(\w+)`)
	for _, found := range reference.FindAllSubmatch(config.Default().SandboxTemplate.Data, -1) {
		read[string(found[1])] = true
	}
	if diff := cmp.Diff(slices.Sorted(maps.Keys(read)), propertyNames(schemas.Values())); diff != "" {
		t.Error(diff)
	}
}

func TestTheStubsSchemaHasEveryFieldOfARequest(t *testing.T) {
	notInEverySandbox := []string{
		"template", "prewarm", "env", "metadata", "envd",
		"checkpoint", "take-checkpoint", "paused", "idle-timeout", "on-timeout",
	}
	want := slices.AppendSeq(notInEverySandbox, maps.Keys((&sandbox.Sandbox{}).Values()))
	for i := range want {
		want[i] = apis.RequestPrefix + want[i]
	}
	if diff := cmp.Diff(slices.Sorted(slices.Values(want)), propertyNames(schemas.Stub())); diff != "" {
		t.Error(diff)
	}
}

func propertyNames(schema *schemas.Schema) []string {
	return slices.Sorted(maps.Keys(schema.Properties))
}
