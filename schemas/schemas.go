// Package schemas embeds the JSON Schemas of the files that users write.
package schemas

import (
	"embed"
	"fmt"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// Files holds the schemas, for editors.
//
//go:embed *.schema.json
var Files embed.FS

// The compiled schemas. Each is compiled on first use, since a short run needs few of them.
var (
	Template = lazy("templates.schema.json", "#/$defs/template")
	Values   = lazy("values.schema.json", "")
	Stub     = lazy("stub.schema.json", "")
)

func lazy(name, fragment string) func() *jsonschema.Schema {
	return sync.OnceValue(func() *jsonschema.Schema {
		schema, err := compile(name, fragment)
		if err != nil {
			panic(fmt.Sprintf("embedded schema %s: %v", name, err))
		}
		return schema
	})
}

func compile(name, fragment string) (*jsonschema.Schema, error) {
	file, err := Files.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	doc, err := jsonschema.UnmarshalJSON(file)
	if err != nil {
		return nil, err
	}
	compiler, url := jsonschema.NewCompiler(), "embed:///"+name
	if err := compiler.AddResource(url, doc); err != nil {
		return nil, err
	}
	return compiler.Compile(url + fragment)
}
