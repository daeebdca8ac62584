package schemas_test

import (
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/schemas"
)

func read(t *testing.T, name string) manifest.Object {
	file, err := schemas.Files.Open(name)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	doc, err := jsonschema.UnmarshalJSON(file)
	if err != nil {
		t.Fatal(err)
	}
	object, _ := doc.(manifest.Object)
	return object
}

// arbitrary returns a value that mostly follows a schema, so that faults come one at a time.
func arbitrary(r *rand.Rand, s *schemas.Schema) any {
	loose := []any{"", "a", "A b", "30s", int64(-1), int64(1), int64(2e6), 1.5, 2.0, true, false, nil, []any{}, manifest.Object{}}
	switch {
	case s == nil || r.IntN(6) == 0:
	case s.Enum != nil:
		return s.Enum[r.IntN(len(s.Enum))]
	case slices.Contains(s.Types, "array"):
		return []any{arbitrary(r, s.Items)}
	case slices.Contains(s.Types, "object"):
		object, keys := manifest.Object{}, append(slices.Sorted(maps.Keys(s.Properties)), "helm-sandbox/other")
		for _, key := range append(slices.Clone(s.Required), keys[r.IntN(len(keys))]) {
			if object[key] = arbitrary(r, s.Properties[key]); s.Properties[key] == nil {
				object[key] = arbitrary(r, s.Others.Schema)
			}
		}
		return object
	case slices.Contains(s.Types, "string"):
		loose = loose[:4]
	}
	return loose[r.IntN(len(loose))]
}

func TestOurValidatorAgreesWithAFullOne(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for address, ours := range map[string]*schemas.Schema{
		"templates.schema.json#/$defs/template": schemas.Template(), "values.schema.json": schemas.Values(), "stub.schema.json": schemas.Stub(),
	} {
		name, _, _ := strings.Cut(address, "#")
		compiler := jsonschema.NewCompiler()
		if err := compiler.AddResource(name, read(t, name)); err != nil {
			t.Fatal(err)
		}
		full, verdicts := compiler.MustCompile(address), map[bool]int{}
		for range 20000 {
			value := arbitrary(r, ours)
			text, err := manifest.JSON(value), full.Validate(value)
			if findings := document.Validate(ours, value); (findings == nil) != (err == nil) {
				t.Fatalf("%s\nours: %v\nfull: %v", text, findings, err)
			}
			verdicts[err == nil]++
		}
		if min(verdicts[true], verdicts[false]) < 1000 {
			t.Errorf("%s: the values are one-sided: %v", name, verdicts)
		}
	}
}

func TestTheSchemasUseNoKeywordThatWePassOver(t *testing.T) {
	known := map[string]bool{}
	for field := range reflect.TypeFor[schemas.Schema]().Fields() {
		known[field.Tag.Get("json")] = true
	}
	var visit func(schema manifest.Object)
	visit = func(schema manifest.Object) {
		for key := range schema {
			if !known[key] {
				t.Errorf("%s is not checked", key)
			}
		}
		for _, key := range []string{"properties", "$defs"} {
			for name := range manifest.Map(schema, key) {
				visit(manifest.Map(schema, key, name))
			}
		}
		for _, key := range []string{"items", "additionalProperties"} {
			if inner := manifest.Map(schema, key); inner != nil {
				visit(inner)
			}
		}
	}
	for _, name := range []string{"templates.schema.json", "values.schema.json", "stub.schema.json"} {
		// At the top, these tell an editor what the readers do by themselves.
		root := read(t, name)
		for _, key := range []string{"$schema", "title", "if", "then", "else", "patternProperties"} {
			delete(root, key)
		}
		visit(root)
	}
}
