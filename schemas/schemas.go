// Package schemas embeds the JSON Schemas of the files that users write.
package schemas

import (
	"embed"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"sync"
)

// Files holds the schemas, for editors.
//
//go:embed *.schema.json
var Files embed.FS

// The schemas. Each is read on first use, since a short run needs few of them.
var (
	Template = lazy("templates.schema.json", "template")
	Values   = lazy("values.schema.json", "")
	Stub     = lazy("stub.schema.json", "")
)

// Schema is the part of JSON Schema that our files use. A full validator compiles five meta-schemas
// as the program starts, a quarter of a render's time; so the tests hold ours to one instead.
type Schema struct {
	Ref         string             `json:"$ref"`
	Defs        map[string]*Schema `json:"$defs"`
	Description string             `json:"description"`
	Types       Types              `json:"type"`
	Enum        []any              `json:"enum"`
	Minimum     *float64           `json:"minimum"`
	Maximum     *float64           `json:"maximum"`
	MinLength   int                `json:"minLength"`
	MinItems    int                `json:"minItems"`
	Pattern     *regexp.Regexp     `json:"pattern"`
	Items       *Schema            `json:"items"`
	Properties  map[string]*Schema `json:"properties"`
	Required    []string           `json:"required"`
	Others      Others             `json:"additionalProperties"`
}

// Types are the JSON types that a value may have. With none, it may be anything.
type Types []string

// UnmarshalJSON reads one type, or a list.
func (t *Types) UnmarshalJSON(data []byte) error {
	*t = strings.FieldsFunc(string(data), func(r rune) bool { return r < 'a' || r > 'z' })
	return nil
}

// Others says what the keys that Properties does not name may hold.
type Others struct {
	Refused bool
	Schema  *Schema
}

// UnmarshalJSON reads false, or a schema.
func (o *Others) UnmarshalJSON(data []byte) error {
	if o.Refused = string(data) == "false"; o.Refused {
		return nil
	}
	return json.Unmarshal(data, &o.Schema)
}

func lazy(name, definition string) func() *Schema {
	return sync.OnceValue(func() *Schema {
		root := &Schema{}
		data, err := Files.ReadFile(name)
		if err == nil {
			err = json.Unmarshal(data, root)
		}
		if err != nil {
			panic(fmt.Sprintf("embedded schema %s: %v", name, err))
		}
		schema := root
		if definition != "" {
			schema = root.Defs[definition]
		}
		schema.resolve(root.Defs)
		return schema
	})
}

// resolve puts each definition in the place of its references, which keep their own descriptions.
func (s *Schema) resolve(defs map[string]*Schema) {
	if s == nil {
		return
	}
	if s.Ref != "" {
		description := s.Description
		if *s = *defs[strings.TrimPrefix(s.Ref, "#/$defs/")]; description != "" {
			s.Description = description
		}
	}
	s.Items.resolve(defs)
	s.Others.Schema.resolve(defs)
	for _, property := range s.Properties {
		property.resolve(defs)
	}
}
