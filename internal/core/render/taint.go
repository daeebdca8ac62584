package render

import (
	"slices"
	"text/template"
	"text/template/parse"
)

// taint says whether a value may hold a request's text. The analysis errs towards tainted, since the only cost of
// that mistake is that an author's value is printed as text instead of YAML.
type taint int

// The taints are ordered, so that max gives the taint of a combination.
const (
	// clean is a value that only the author controls.
	clean taint = iota
	// root is the template's data. All its fields are tainted, except Values.
	root
	// tainted is a value that the request may control.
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
	maps taint
	// changed is set if a taint rose during the current pass.
	changed bool
	// scope holds the variables that are visible at the current node, innermost last.
	scope []binding
}

// binding gives a variable its name within a scope.
type binding struct {
	name     string
	variable *variable
}

// analyse walks the templates until no taint rises, since loops and calls carry taint backwards in the text.
func analyse(set *template.Template, templates []*template.Template, dot taint) *analysis {
	a := &analysis{
		taints:    map[parse.Node]taint{},
		variables: map[*parse.VariableNode]*variable{},
		dots:      map[string]taint{set.Name(): dot},
		changed:   true,
	}
	for a.changed {
		a.changed = false
		for _, t := range templates {
			dot := max(a.dots[t.Name()], a.anyDot)
			a.scope = []binding{{name: "$", variable: &variable{taint: dot}}}
			a.list(t.Root, dot)
		}
	}
	return a
}

// raise lifts a taint to at least a level. A taint never falls, which is why the analysis ends.
func (a *analysis) raise(current *taint, level taint) {
	if level > *current {
		*current = level
		a.changed = true
	}
}

// raiseDot is raise for the argument of a named template.
func (a *analysis) raiseDot(name string, level taint) {
	if level > a.dots[name] {
		a.dots[name] = level
		a.changed = true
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
			a.raiseDot(n.Name, a.pipe(n.Pipe, dot))
		case *parse.IfNode, *parse.WithNode, *parse.RangeNode:
			a.branch(branchOf(n), dot)
		}
	}
}

// branch walks an if, a with or a range. The variables of its header are visible in both of its bodies.
func (a *analysis) branch(branch *parse.BranchNode, dot taint) {
	outerScope := len(a.scope)
	bodyDot := a.pipe(branch.Pipe, dot)
	if branch.NodeType == parse.NodeIf {
		bodyDot = dot
	}
	headerScope := len(a.scope)
	a.list(branch.List, bodyDot)
	a.scope = a.scope[:headerScope]
	a.list(branch.ElseList, dot)
	a.scope = a.scope[:outerScope]
}

// pipe returns the taint of a pipeline's result, and passes it on to the variables that the pipeline sets.
func (a *analysis) pipe(pipe *parse.PipeNode, dot taint) taint {
	if pipe == nil {
		return clean
	}
	result := clean
	for _, command := range pipe.Cmds {
		result = a.command(command, result, dot)
		a.taints[command] = result
	}
	for _, node := range pipe.Decl {
		if pipe.IsAssign {
			a.lookup(node).reassigned = true
		} else {
			a.declare(node)
		}
		a.raise(&a.variables[node].taint, result)
	}
	return result
}

// declare brings a variable into scope. It keeps what earlier passes learned about the variable.
func (a *analysis) declare(node *parse.VariableNode) {
	if a.variables[node] == nil {
		a.variables[node] = &variable{}
	}
	a.scope = append(a.scope, binding{name: node.Ident[0], variable: a.variables[node]})
}

// lookup returns the variable that a name refers to. One that is not in scope counts as tainted.
func (a *analysis) lookup(node *parse.VariableNode) *variable {
	for _, bound := range slices.Backward(a.scope) {
		if bound.name == node.Ident[0] {
			a.variables[node] = bound.variable
			return bound.variable
		}
	}
	a.variables[node] = &variable{taint: tainted}
	return a.variables[node]
}

// command returns the taint of a command's result, given the taint of what is piped into it.
func (a *analysis) command(command *parse.CommandNode, piped, dot taint) taint {
	result := piped
	for _, arg := range command.Args {
		a.taints[arg] = a.operand(arg, dot)
		result = max(result, a.taints[arg])
	}
	function := functionOf(command)
	if function == "" || result == clean {
		return result
	}
	name, isKnown := includedName(command)
	switch {
	case isKnown:
		a.raiseDot(name, result)
	case function == "include" || function == "tpl":
		a.raise(&a.anyDot, result)
	case isMutator(function):
		a.raise(&a.maps, tainted)
	}
	// A function may take any part of its arguments, so even the root gives a tainted result.
	return tainted
}

// includedName returns the name in a command such as include "labels", if the name is a literal.
func includedName(command *parse.CommandNode) (string, bool) {
	if functionOf(command) != "include" || len(command.Args) < 2 {
		return "", false
	}
	literal, ok := command.Args[1].(*parse.StringNode)
	if !ok {
		return "", false
	}
	return literal.Text, true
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

// field returns the taint of a chain of fields, such as .Sandbox.User, below a value.
func (a *analysis) field(owner taint, chain []string) taint {
	switch {
	case owner == root && len(chain) == 0:
		return root
	case owner == clean, owner == root && chain[0] == "Values":
		return a.maps
	}
	return tainted
}
