package render

import (
	"slices"
	"text/template"
	"text/template/parse"
)

// twinSuffix ends the name of a variable's twin. The parser refuses it in a name, so no template can use a twin.
const twinSuffix = "·"

// protect rewrites the templates of a set that were parsed under its name: tainted output goes through
// placeholders, and loops and variables through the limits. It reports whether they may store a request's text
// in a map.
func protect(set *template.Template, dot taint) (storesText bool) {
	templates := slices.DeleteFunc(set.Templates(), func(t *template.Template) bool {
		return t.Tree == nil || t.ParseName != set.Name()
	})
	w := rewriter{analyse(set, templates, dot)}
	for _, t := range templates {
		w.rewriteList(t.Root)
	}
	return w.maps != clean
}

// rewriter changes parse trees in place, guided by their analysis.
type rewriter struct{ *analysis }

func (w rewriter) rewriteList(list *parse.ListNode) {
	if list == nil {
		return
	}
	var nodes []parse.Node
	for _, node := range list.Nodes {
		nodes = append(nodes, w.rewriteNode(node)...)
	}
	list.Nodes = nodes
}

// rewriteNode returns the nodes that take the place of one.
func (w rewriter) rewriteNode(node parse.Node) []parse.Node {
	switch n := node.(type) {
	case *parse.ActionNode:
		if len(n.Pipe.Decl) > 0 {
			return w.rewriteDeclaration(n)
		}
		n.Pipe.Cmds = w.rewriteOutput(n.Pipe.Cmds)
	case *parse.TemplateNode:
		return []parse.Node{asInclude(n)}
	case *parse.IfNode, *parse.WithNode, *parse.RangeNode:
		w.rewriteBranch(branchOf(n))
	}
	return []parse.Node{node}
}

// asInclude turns {{ template "name" . }} into a call of include, which limits its depth.
func asInclude(n *parse.TemplateNode) *parse.ActionNode {
	args := []parse.Node{newString(n.Pos, n.Name)}
	if n.Pipe != nil {
		args = append(args, n.Pipe)
	}
	return newAction(n.Pos, newCall(n.Pos, funcInclude, args...))
}

// rewriteBranch makes each turn of a loop check the limits, and bounds a variable that an if or a with declares.
func (w rewriter) rewriteBranch(branch *parse.BranchNode) {
	w.rewriteList(branch.List)
	w.rewriteList(branch.ElseList)
	switch {
	case branch.NodeType == parse.NodeRange:
		var tick parse.Node = newAction(branch.Pos, newCall(branch.Pos, funcTick))
		branch.List.Nodes = slices.Insert(branch.List.Nodes, 0, tick)
	case len(branch.Pipe.Decl) > 0:
		branch.Pipe.Cmds = append(branch.Pipe.Cmds, newCall(branch.Pos, funcBounded))
	}
}

// rewriteDeclaration bounds the size of a variable.
//
// A variable that holds YAML with tainted text in it, as in {{ $labels := include "labels" . }}, has two uses.
// Printing it needs the placeholders, and functions need the real text. So it gets a twin that keeps the
// placeholders, and the twin is printed in its place.
func (w rewriter) rewriteDeclaration(n *parse.ActionNode) []parse.Node {
	declaration := n.Pipe.Decl[0]
	declared := w.variables[declaration]
	needsTwin := !declared.reassigned && declared.taint != clean && w.writesYAML(n.Pipe.Cmds)
	if !needsTwin {
		n.Pipe.Cmds = append(n.Pipe.Cmds, newCall(n.Pos, funcBounded))
		return []parse.Node{n}
	}

	twin := newAction(n.Pos, w.rewriteOutput(n.Pipe.Cmds)...)
	declared.twin = declaration.Ident[0] + twinSuffix
	twin.Pipe.Decl = []*parse.VariableNode{newVariable(n.Pos, declared.twin)}
	twin.Pipe.Cmds = append(twin.Pipe.Cmds, newCall(n.Pos, funcBounded))
	n.Pipe.Cmds = []*parse.CommandNode{newCall(n.Pos, funcReveal, newVariable(n.Pos, declared.twin))}
	return []parse.Node{twin, n}
}

// writesYAML reports whether a pipeline's result is the author's YAML around its arguments, and not just text.
// Each function that writes YAML has a hiding form in run.functions.
func (w rewriter) writesYAML(commands []*parse.CommandNode) bool {
	if len(commands) == 0 {
		return false
	}
	last := commands[len(commands)-1]
	switch n := last.Args[0].(type) {
	case *parse.PipeNode:
		return w.writesYAML(n.Cmds)
	case *parse.VariableNode:
		return len(n.Ident) == 1 && w.variables[n] != nil && w.variables[n].twin != ""
	}
	switch function := functionOf(last); function {
	case "indent", "nindent", "trim":
		input, _ := splitInput(commands)
		return w.writesYAML(input)
	case "printf", "tpl":
		// If the format or the template comes from the request, none of the result is the author's.
		return len(last.Args) > 1 && w.taints[last.Args[1]] == clean
	case "quote", "squote", "include":
		return true
	default:
		return encoders[function] != nil
	}
}

// rewriteOutput returns commands that print what the given ones do, with placeholders for tainted text.
func (w rewriter) rewriteOutput(commands []*parse.CommandNode) []*parse.CommandNode {
	last := commands[len(commands)-1]
	head := last.Args[0]
	if w.taints[last] == clean && w.taints[head] == clean {
		return pipeTo(commands, funcPrint)
	}
	// Parentheses around a whole pipeline change nothing.
	if inner, ok := head.(*parse.PipeNode); ok && len(commands) == 1 && len(inner.Decl) == 0 {
		return w.rewriteOutput(inner.Cmds)
	}
	if input, call := splitInput(commands); w.laysOut(call, input) {
		return append(w.rewriteOutput(input), call)
	}
	// A missing command is not an empty string: [{{ .Sandbox.Cmd }}] must give [].
	if chain := fieldChain(head); len(chain) > 0 && chain[len(chain)-1] == "Cmd" {
		return pipeTo(commands, funcOptional)
	}
	if w.writesYAML(commands) {
		return w.rewriteYAMLOutput(commands)
	}
	return pipeTo(commands, funcText)
}

// laysOut reports whether a call only arranges white space around its input. Such a call must run after the input
// is hidden, because the white space is part of the author's YAML.
func (w rewriter) laysOut(call *parse.CommandNode, input []*parse.CommandNode) bool {
	switch functionOf(call) {
	case "indent", "nindent":
		return len(input) > 0
	case "trim":
		return w.writesYAML(input)
	}
	return false
}

// rewriteYAMLOutput is rewriteOutput for a pipeline that writes YAML. It hides only the text inside that YAML.
func (w rewriter) rewriteYAMLOutput(commands []*parse.CommandNode) []*parse.CommandNode {
	last := commands[len(commands)-1]
	if use, ok := last.Args[0].(*parse.VariableNode); ok {
		twin := newVariable(last.Pos, w.variables[use].twin)
		return []*parse.CommandNode{newCommand(last.Pos, twin)}
	}
	function := functionOf(last)
	if function == "" {
		return pipeTo(commands, funcText)
	}
	hidingCall := newCall(last.Pos, hidingPrefix+function, last.Args[1:]...)
	return append(slices.Clip(commands[:len(commands)-1]), hidingCall)
}
