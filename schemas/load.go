package schemas

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// lazy returns a function that loads a file once. It gives one of the file's definitions, or else its root.
func lazy(name, definition string) func() *Schema {
	return sync.OnceValue(func() *Schema {
		root, err := load(name)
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

func load(name string) (*Schema, error) {
	data, err := Files.ReadFile(name)
	if err != nil {
		return nil, err
	}
	root := &Schema{}
	if err := json.Unmarshal(data, root); err != nil {
		return nil, err
	}
	root.bind(&file{url: "embedded:///" + name, data: data}, "")
	return root, nil
}

var pointerEscaper = strings.NewReplacer("~", "~0", "/", "~1")

// bind gives a schema and each of its parts a validator, which is compiled on first use.
// The pointer is the schema's JSON Pointer in the file.
func (s *Schema) bind(f *file, pointer string) {
	if s == nil {
		return
	}
	s.compiled = sync.OnceValue(func() *jsonschema.Schema {
		compiled, err := f.compile(pointer)
		if err != nil {
			panic(fmt.Sprintf("embedded schema %s: %v", f.url, err))
		}
		return compiled
	})
	s.Items.bind(f, pointer+"/items")
	s.Others.Schema.bind(f, pointer+"/additionalProperties")
	for name, property := range s.Properties {
		property.bind(f, pointer+"/properties/"+pointerEscaper.Replace(name))
	}
	for name, definition := range s.Defs {
		definition.bind(f, pointer+"/$defs/"+pointerEscaper.Replace(name))
	}
}

// resolve puts each definition in the place of its references, which keep their own descriptions and validators.
func (s *Schema) resolve(defs map[string]*Schema) {
	if s == nil {
		return
	}
	if s.Ref != "" {
		resolved := *defs[strings.TrimPrefix(s.Ref, "#/$defs/")]
		resolved.compiled = s.compiled
		if s.Description != "" {
			resolved.Description = s.Description
		}
		*s = resolved
	}
	s.Items.resolve(defs)
	s.Others.Schema.resolve(defs)
	for _, property := range s.Properties {
		property.resolve(defs)
	}
}

// file is an embedded file. Its parts share one compiler, so that each part is compiled once.
type file struct {
	url  string
	data []byte

	// mu guards the compiler, which is not safe for concurrent use.
	mu       sync.Mutex
	compiler *jsonschema.Compiler
}

func (f *file) compile(pointer string) (*jsonschema.Schema, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.compiler == nil {
		doc, err := jsonschema.UnmarshalJSON(bytes.NewReader(f.data))
		if err != nil {
			return nil, err
		}
		compiler := jsonschema.NewCompiler()
		if err := compiler.AddResource(f.url, doc); err != nil {
			return nil, err
		}
		f.compiler = compiler
	}
	return f.compiler.Compile(f.url + "#" + pointer)
}
