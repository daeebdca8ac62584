package render

import (
	"slices"
	"text/template"
	"text/template/parse"
)

// taint says whether a value may hold a request's text. When in doubt it does: the cost of a wrong
// guess is only that an author's value is taken for text.
type taint int

const (
	clean taint = iota
	// root is the template's data: tainted, but for its field Values.
	root
	tainted
)

// variable is one declaration of a template variable.
type variable struct {
	taint      taint
	reassigned bool
	// twin names a second variable that holds the same YAML, with its placeholders.
	twin string
}

// analysis finds the taint of every expression in a set of templates.
type analysis struct {
	taints map[parse.Node]taint
	// variables maps each declaration and use to its variable.
	variables map[*parse.VariableNode]*variable
	// dots is the taint of each named template's argument, over all its callers.
	dots map[string]taint
	// anyDot is the same for calls whose template is not known before they run.
	anyDot taint
	// maps is the taint of every map, raised once a request's text is stored in one by a mutator.
	maps    taint
	changed bool
	scope   []binding
}

type binding struct {
	name string
	*variable
}

// analyse repeats until nothing rises, since loops and calls carry taint backwards in the text.
func analyse(set *template.Template, templates []*template.Template, dot taint) *analysis {
	a := &analysis{
		taints: map[parse.Node]taint{}, variables: map[*parse.VariableNode]*variable{},
		dots: map[string]taint{set.Name(): dot}, changed: true,
	}
	for a.changed {
		a.changed = false
		for _, t := range templates {
			dot := max(a.dots[t.Name()], a.anyDot)
			a.scope = []binding{{"$", &variable{taint: dot}}}
			a.list(t.Root, dot)
		}
	}
	return a
}

func (a *analysis) raise(at *taint, to taint) {
	if to > *at {
		*at, a.changed = to, true
	}
}

func (a *analysis) list(list *parse.ListNode, dot taint) {
	if list == nil {
		return
	}
	for _, node := range list.Nodes {
		switch n := node.(type) {
		case *parse.ActionNode:
			a.pipe(n.Pipe, dot)
		case *parse.TemplateNode:
			a.call(n.Name, a.pipe(n.Pipe, dot))
		case *parse.IfNode, *parse.WithNode, *parse.RangeNode:
			b, outer := branchOf(n), len(a.scope)
			inner := a.pipe(b.Pipe, dot)
			if b.NodeType == parse.NodeIf {
				inner = dot
			}
			declared := len(a.scope)
			a.list(b.List, inner)
			a.scope = a.scope[:declared]
			a.list(b.ElseList, dot)
			a.scope = a.scope[:outer]
		}
	}
}

func (a *analysis) call(name string, dot taint) {
	if dot > a.dots[name] {
		a.dots[name], a.changed = dot, true
	}
}

func (a *analysis) pipe(pipe *parse.PipeNode, dot taint) (result taint) {
	if pipe == nil {
		return clean
	}
	for _, command := range pipe.Cmds {
		result = a.command(command, result, dot)
		a.taints[command] = result
	}
	for _, node := range pipe.Decl {
		if pipe.IsAssign {
			a.lookup(node).reassigned = true
		} else {
			if a.variables[node] == nil {
				a.variables[node] = &variable{}
			}
			a.scope = append(a.scope, binding{node.Ident[0], a.variables[node]})
		}
		a.raise(&a.variables[node].taint, result)
	}
	return result
}

func (a *analysis) lookup(node *parse.VariableNode) *variable {
	for _, b := range slices.Backward(a.scope) {
		if b.name == node.Ident[0] {
			a.variables[node] = b.variable
			return b.variable
		}
	}
	a.variables[node] = &variable{taint: tainted}
	return a.variables[node]
}

func (a *analysis) command(command *parse.CommandNode, piped, dot taint) taint {
	result := piped
	for _, arg := range command.Args {
		a.taints[arg] = a.operand(arg, dot)
		result = max(result, a.taints[arg])
	}
	name := functionOf(command)
	switch {
	case name == "":
		return result
	case name == "include" && len(command.Args) > 1 && command.Args[1].Type() == parse.NodeString:
		a.call(command.Args[1].(*parse.StringNode).Text, result) //nolint:forcetypeassert // Its type was just checked.
	case name == "include" || name == "tpl":
		a.raise(&a.anyDot, result)
	case mutators[name] && result != clean:
		a.raise(&a.maps, tainted)
	}
	if result != clean {
		return tainted
	}
	return clean
}

func (a *analysis) operand(node parse.Node, dot taint) taint {
	switch n := node.(type) {
	case *parse.DotNode:
		return a.field(dot, nil)
	case *parse.FieldNode:
		return a.field(dot, n.Ident)
	case *parse.VariableNode:
		return a.field(a.lookup(n).taint, n.Ident[1:])
	case *parse.ChainNode:
		return a.field(a.operand(n.Node, dot), n.Field)
	case *parse.PipeNode:
		return a.pipe(n, dot)
	}
	return clean
}

func (a *analysis) field(of taint, chain []string) taint {
	switch {
	case of == root && len(chain) == 0:
		return root
	case of == clean, of == root && chain[0] == "Values":
		return a.maps
	}
	return tainted
}

func functionOf(command *parse.CommandNode) string {
	if name, ok := command.Args[0].(*parse.IdentifierNode); ok {
		return name.Ident
	}
	return ""
}
