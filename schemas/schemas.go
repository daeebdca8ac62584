// Package schemas embeds the JSON Schemas of the files that users write.
package schemas

import (
	"embed"
	"encoding/json"
	"errors"
	"regexp"

	"github.com/santhosh-tekuri/jsonschema/v6"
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
	TestCase = lazy("tests.schema.json", "case")
)

// Schema describes a value. Its fields are the keywords that guide a reader and word a message.
// Validate checks every keyword of the file, also those that have no field here.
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

	// compiled returns the validator. It is nil in a Schema that this package did not load.
	compiled func() *jsonschema.Schema
}

// Validate checks JSON-like data. If the data breaks the schema, the error is a *jsonschema.ValidationError.
// The schema must be Template, Values, Stub or TestCase, or a part of one of them.
func (s *Schema) Validate(value any) error {
	if s.compiled == nil {
		return errors.New("only an embedded schema can validate")
	}
	return s.compiled().Validate(value)
}

// Types are the JSON types that a value may have. With none, it may be anything.
type Types []string

// UnmarshalJSON reads one type, or a list.
func (t *Types) UnmarshalJSON(data []byte) error {
	var name string
	if json.Unmarshal(data, &name) == nil {
		*t = Types{name}
		return nil
	}
	return json.Unmarshal(data, (*[]string)(t))
}

// Others says what the keys that Properties does not name may hold.
type Others struct {
	Refused bool
	Schema  *Schema
}

// UnmarshalJSON reads false, or a schema.
func (o *Others) UnmarshalJSON(data []byte) error {
	o.Refused = string(data) == "false"
	if o.Refused {
		return nil
	}
	return json.Unmarshal(data, &o.Schema)
}
