package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"reflect"
	"slices"
	"strings"
)

// unmarkedEnums take only their constants, though they lack the +enum marker.
var unmarkedEnums = []string{
	"OSName", "PodSELinuxChangePolicy", "RecursiveReadOnlyMode", "ResourceResizeRestartPolicy",
}

// apiTypes are the declarations of one source file.
type apiTypes struct {
	structs map[string]*ast.StructType
	enums   map[string]bool
	// constants are the string constants of each type.
	constants map[string][]string
}

// field is what the source says about one field of a struct.
type field struct {
	owner    string
	name     string
	required bool
	gate     string
	values   []string
}

func readTypes(path string) (*apiTypes, error) {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments)
	if err != nil {
		return nil, fmt.Errorf("reading the API's types: %w", err)
	}
	types := &apiTypes{
		structs:   map[string]*ast.StructType{},
		enums:     map[string]bool{},
		constants: map[string][]string{},
	}
	for _, decl := range file.Decls {
		group, ok := decl.(*ast.GenDecl)
		if !ok {
			continue
		}
		for _, spec := range group.Specs {
			switch spec := spec.(type) {
			case *ast.TypeSpec:
				types.addType(spec, markers(group.Doc))
			case *ast.ValueSpec:
				types.addConstants(spec)
			}
		}
	}
	return types, nil
}

func (t *apiTypes) addType(spec *ast.TypeSpec, marks map[string]string) {
	name := spec.Name.Name
	if body, ok := spec.Type.(*ast.StructType); ok {
		t.structs[name] = body
	}
	_, isEnum := marks["enum"]
	t.enums[name] = isEnum || slices.Contains(unmarkedEnums, name)
}

func (t *apiTypes) addConstants(spec *ast.ValueSpec) {
	name := typeName(spec.Type)
	for _, value := range spec.Values {
		if literal, ok := value.(*ast.BasicLit); ok && literal.Kind == token.STRING {
			t.constants[name] = append(t.constants[name], strings.Trim(literal.Value, `"`))
		}
	}
}

// fieldsFrom returns the fields of the named structs and of every struct that they hold.
func (t *apiTypes) fieldsFrom(names []string) []field {
	var fields []field
	queue := slices.Clone(names)
	for i := 0; i < len(queue); i++ {
		for _, declared := range t.structs[queue[i]].Fields.List {
			held := typeName(declared.Type)
			if t.structs[held] != nil && !slices.Contains(queue, held) {
				queue = append(queue, held)
			}
			if declared.Names != nil {
				fields = append(fields, t.describe(queue[i], declared))
			}
		}
	}
	return fields
}

func (t *apiTypes) describe(owner string, declared *ast.Field) field {
	tag := reflect.StructTag(strings.Trim(declared.Tag.Value, "`"))
	name, options, _ := strings.Cut(tag.Get("json"), ",")
	marks := markers(declared.Doc)
	_, isOptional := marks["optional"]
	_, isRequired := marks["required"]
	f := field{
		owner:    owner,
		name:     name,
		required: isRequired || (!isOptional && !strings.Contains(options, "omitempty")),
		gate:     marks["featureGate"],
	}
	if held := typeName(declared.Type); t.enums[held] {
		f.values = t.constants[held]
	}
	return f
}

// markers returns a comment's lines of the forms +name and +name=value, without the prefix "k8s:".
func markers(doc *ast.CommentGroup) map[string]string {
	marks := map[string]string{}
	for line := range strings.Lines(doc.Text()) {
		if marker, ok := strings.CutPrefix(strings.TrimSpace(line), "+"); ok {
			name, value, _ := strings.Cut(strings.TrimPrefix(marker, "k8s:"), "=")
			marks[name] = value
		}
	}
	return marks
}

// typeName returns the name of the local type behind any pointers and slices, or "".
func typeName(expr ast.Expr) string {
	switch expr := expr.(type) {
	case *ast.Ident:
		return expr.Name
	case *ast.StarExpr:
		return typeName(expr.X)
	case *ast.ArrayType:
		return typeName(expr.Elt)
	}
	return ""
}
