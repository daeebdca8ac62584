package render

import (
	"reflect"
	"slices"
	"strings"
	"text/template/parse"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/sandbox"
)

// survey notes a template's literal text, the metadata keys it reads, and whether it changes maps.
func (t *Template) survey(tree parse.Node) {
	inspect(tree, func(node parse.Node) {
		if key := metadataKey(node); key != "" {
			t.keys[key] = slices.Clip(t.keys[key])
		}
		switch n := node.(type) {
		case *parse.TextNode:
			if len(n.Text) > 0 {
				t.origins[&n.Text[0]] = n.Pos
			}
		case *parse.IdentifierNode:
			t.mutates = t.mutates || mutators[n.Ident] || n.Ident == "tpl"
			t.volatile = t.volatile || strings.HasPrefix(n.Ident, "rand") || slices.Contains([]string{"now", "uuidv4", "shuffle"}, n.Ident)
		case *parse.CommandNode:
			t.noteComparison(n)
		}
	})
}

func (t *Template) noteComparison(command *parse.CommandNode) {
	if name := functionOf(command); name != "eq" && name != "ne" {
		return
	}
	for _, operand := range command.Args {
		for _, other := range command.Args {
			if value, ok := other.(*parse.StringNode); ok && metadataKey(operand) != "" {
				t.keys[metadataKey(operand)] = append(t.keys[metadataKey(operand)], value.Text)
			}
		}
	}
}

// metadataKey returns the key in .Metadata.key or (index .Metadata "key"), or "".
func metadataKey(node parse.Node) string {
	if chain := fieldChain(node); len(chain) > 1 && chain[len(chain)-2] == "Metadata" {
		return chain[len(chain)-1]
	}
	if pipe, ok := node.(*parse.PipeNode); ok && len(pipe.Cmds[0].Args) == 3 {
		args := pipe.Cmds[0].Args
		if key, ok := args[2].(*parse.StringNode); ok && strings.HasSuffix(args[1].String(), ".Metadata") {
			return key.Text
		}
	}
	return ""
}

// mutators are the functions that change their first argument.
var mutators = map[string]bool{
	"set": true, "unset": true, "merge": true, "mustMerge": true, "mergeOverwrite": true, "mustMergeOverwrite": true,
}

// inspect calls visit for a node and all below it.
func inspect(node parse.Node, visit func(parse.Node)) {
	if reflect.ValueOf(node).IsNil() {
		return
	}
	visit(node)
	var children []parse.Node
	if b := branchOf(node); b != nil {
		children = []parse.Node{b.Pipe, b.List, b.ElseList}
	}
	switch n := node.(type) {
	case *parse.ListNode:
		children = n.Nodes
	case *parse.ActionNode:
		children = []parse.Node{n.Pipe}
	case *parse.TemplateNode:
		children = []parse.Node{n.Pipe}
	case *parse.ChainNode:
		children = []parse.Node{n.Node}
	case *parse.CommandNode:
		children = n.Args
	case *parse.PipeNode:
		for _, command := range n.Cmds {
			children = append(children, command)
		}
	}
	for _, child := range children {
		inspect(child, visit)
	}
}

func branchOf(node parse.Node) *parse.BranchNode {
	switch n := node.(type) {
	case *parse.IfNode:
		return &n.BranchNode
	case *parse.WithNode:
		return &n.BranchNode
	case *parse.RangeNode:
		return &n.BranchNode
	}
	return nil
}

// fieldChain returns the names in .A.B or $x.A.B.
func fieldChain(node parse.Node) []string {
	switch n := node.(type) {
	case *parse.FieldNode:
		return n.Ident
	case *parse.VariableNode:
		return n.Ident[1:]
	}
	return nil
}

// fieldsOf lists the fields of a type that the template sees, given its name in an error.
func fieldsOf(typeName string) (names []string) {
	for _, t := range []reflect.Type{
		reflect.TypeFor[data](), reflect.TypeFor[sandbox.Sandbox](), reflect.TypeFor[catalog.Template](),
		reflect.TypeFor[catalog.Pool](), reflect.TypeFor[apis.Resources](),
	} {
		if t.String() == strings.TrimPrefix(typeName, "*") {
			for _, field := range reflect.VisibleFields(t) {
				if !field.Anonymous {
					names = append(names, field.Name)
				}
			}
		}
	}
	return names
}
