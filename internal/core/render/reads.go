package render

import (
	"maps"
	"slices"
	"text/template"
	"text/template/parse"

	"helm-sandbox/internal/core/usage"
)

// This file finds the values that a template can read, in any of its branches. It follows each value through
// variables, the dot and named templates. Where it loses track of a value, all of that value counts as read.

// maxTraceSteps bounds the work, since named templates that include each other twice double it at each level.
const maxTraceSteps = 200_000

// source is something that an expression may evaluate to: a part of the template's data, or a map made by dict.
type source struct {
	tree    *usage.Tree
	entries map[string][]source
}

// bindings are what the dot and the variables may hold at one place in a template.
type bindings struct {
	dot       []source
	variables map[string][]source
}

// inner returns the bindings of a block, whose declarations end with it.
func (b bindings) inner() bindings { return bindings{dot: b.dot, variables: maps.Clone(b.variables)} }

// tracer walks the parse trees of one template.
type tracer struct {
	templates *template.Template
	// active are the named templates that are being walked.
	active map[string]bool
	steps  int
}

// traceValues returns what a template, before it is rewritten, reads of .Values.
func traceValues(templates *template.Template) *usage.Tree {
	data := &usage.Tree{}
	t := &tracer{templates: templates, active: map[string]bool{}}
	t.include(rootName, []source{{tree: data}})

	values := data.Field("Values")
	if data.IsWhole() || t.steps > maxTraceSteps {
		values.ReadWhole()
	}
	return values
}

// spend counts work, and reports whether more is allowed.
func (t *tracer) spend(steps int) bool {
	t.steps += steps
	return t.steps <= maxTraceSteps
}

func (t *tracer) include(name string, dot []source) {
	named := t.templates.Lookup(name)
	if named == nil || named.Tree == nil || t.active[name] {
		t.readWhole(dot)
		return
	}
	t.active[name] = true
	t.list(named.Root, bindings{dot: dot, variables: map[string][]source{"$": dot}})
	delete(t.active, name)
}

func (t *tracer) list(list *parse.ListNode, b bindings) {
	if list == nil || !t.spend(len(list.Nodes)) {
		return
	}
	for _, node := range list.Nodes {
		switch n := node.(type) {
		case *parse.ActionNode:
			result := t.pipe(n.Pipe, b)
			if len(n.Pipe.Decl) == 0 {
				t.readWhole(result) // It is printed.
			}
		case *parse.TemplateNode:
			t.include(n.Name, t.pipe(n.Pipe, b))
		case *parse.IfNode, *parse.WithNode, *parse.RangeNode:
			t.branch(branchOf(n), b.inner())
		}
	}
}

func (t *tracer) branch(branch *parse.BranchNode, b bindings) {
	value := t.pipe(branch.Pipe, b)
	body := b.inner()
	switch branch.NodeType {
	case parse.NodeWith:
		body.dot = value
	case parse.NodeRange:
		body.dot = t.items(value)
		// Of two variables, the first gets the key.
		for _, variable := range branch.Pipe.Decl {
			body.variables[variable.Ident[0]] = nil
		}
		if count := len(branch.Pipe.Decl); count > 0 {
			body.variables[branch.Pipe.Decl[count-1].Ident[0]] = body.dot
		}
	}
	t.list(branch.List, body)
	t.list(branch.ElseList, b)
}

func (t *tracer) pipe(pipe *parse.PipeNode, b bindings) []source {
	if pipe == nil {
		return nil
	}
	var result []source
	var piped []argument
	for _, command := range pipe.Cmds {
		result = t.command(command, piped, b)
		piped = []argument{{sources: result}}
	}
	if pipe.IsAssign {
		t.readWhole(result) // The variable outlives this block, and a loop may have used it already.
		return result
	}
	for _, variable := range pipe.Decl {
		b.variables[variable.Ident[0]] = result
	}
	return result
}

func (t *tracer) command(command *parse.CommandNode, piped []argument, b bindings) []source {
	var arguments []argument
	for _, node := range command.Args[1:] {
		literal, _ := node.(*parse.StringNode)
		arguments = append(arguments, argument{literal: literal, sources: t.operand(node, b)})
	}
	arguments = append(arguments, piped...)
	if function := functionOf(command); function != "" {
		return t.call(function, arguments)
	}
	t.readWhole(sourcesOf(arguments)) // Only a method takes arguments here.
	return t.operand(command.Args[0], b)
}

func (t *tracer) operand(node parse.Node, b bindings) []source {
	switch n := node.(type) {
	case *parse.DotNode:
		return b.dot
	case *parse.FieldNode:
		return t.fields(b.dot, n.Ident...)
	case *parse.VariableNode:
		return t.fields(b.variables[n.Ident[0]], n.Ident[1:]...)
	case *parse.ChainNode:
		return t.fields(t.operand(n.Node, b), n.Field...)
	case *parse.PipeNode:
		return t.pipe(n, b)
	}
	return nil
}

// fields follows a chain of keys from each source.
func (t *tracer) fields(sources []source, keys ...string) []source {
	for _, key := range keys {
		var below []source
		for _, s := range sources {
			if s.tree != nil {
				below = append(below, source{tree: s.tree.Field(key)})
			} else if t.spend(len(s.entries[key])) {
				below = append(below, s.entries[key]...)
			}
		}
		sources = below
	}
	if !t.spend(len(sources)) {
		return nil
	}
	return sources
}

// items follows every key or index from each source.
func (t *tracer) items(sources []source) []source {
	var below []source
	for _, s := range sources {
		if s.tree != nil {
			below = append(below, source{tree: s.tree.Items()})
		}
		for key := range s.entries {
			below = append(below, t.fields([]source{s}, key)...)
		}
	}
	return below
}

func (t *tracer) readWhole(sources []source) {
	if !t.spend(len(sources)) {
		return
	}
	for _, s := range sources {
		if s.tree != nil {
			s.tree.ReadWhole()
		}
		t.readWhole(slices.Concat(slices.Collect(maps.Values(s.entries))...))
	}
}
