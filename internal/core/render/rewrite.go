package render

import (
	"slices"
	"strconv"
	"text/template"
	"text/template/parse"
)

// protect rewrites the templates of a set that were parsed under its name: tainted output goes
// through placeholders, and loops and variables through the limits. It reports whether they may
// store a request's text in a map.
func protect(set *template.Template, dot taint) bool {
	templates := slices.DeleteFunc(set.Templates(), func(t *template.Template) bool {
		return t.Tree == nil || t.ParseName != set.Name()
	})
	w := rewriter{analyse(set, templates, dot)}
	for _, t := range templates {
		w.list(t.Root)
	}
	return w.maps != clean
}

type rewriter struct{ *analysis }

func (w rewriter) list(list *parse.ListNode) {
	if list == nil {
		return
	}
	var nodes []parse.Node
	for _, node := range list.Nodes {
		switch n := node.(type) {
		case *parse.ActionNode:
			if len(n.Pipe.Decl) > 0 {
				nodes = append(nodes, w.declare(n)...)
				continue
			}
			n.Pipe.Cmds = w.output(n.Pipe.Cmds)
		case *parse.TemplateNode:
			// As a function, its depth is limited.
			args := []parse.Node{&parse.StringNode{NodeType: parse.NodeString, Pos: n.Pos, Quoted: strconv.Quote(n.Name), Text: n.Name}}
			if n.Pipe != nil {
				args = append(args, n.Pipe)
			}
			node = action(n.Pos, call(n.Pos, "_include", args...))
		case *parse.IfNode, *parse.WithNode, *parse.RangeNode:
			b := branchOf(n)
			w.list(b.List)
			w.list(b.ElseList)
			if b.NodeType == parse.NodeRange {
				b.List.Nodes = slices.Insert(b.List.Nodes, 0, parse.Node(action(b.Pos, call(b.Pos, "_tick"))))
			} else if len(b.Pipe.Decl) > 0 {
				b.Pipe.Cmds = append(b.Pipe.Cmds, call(b.Pos, "_bounded"))
			}
		}
		nodes = append(nodes, node)
	}
	list.Nodes = nodes
}

// declare bounds a variable. One that holds YAML, as in {{ $labels := include "labels" . }}, gets a
// twin to print, while it keeps the real text for functions to read.
func (w rewriter) declare(n *parse.ActionNode) []parse.Node {
	v, commands := w.variables[n.Pipe.Decl[0]], n.Pipe.Cmds
	if v.reassigned || v.taint == clean || !w.writesYAML(commands) {
		n.Pipe.Cmds = append(commands, call(n.Pos, "_bounded"))
		return []parse.Node{n}
	}
	twin := action(n.Pos, w.output(commands)...)
	v.twin = n.Pipe.Decl[0].Ident[0] + "·"
	twin.Pipe.Decl = []*parse.VariableNode{variableNode(n.Pos, v.twin)}
	twin.Pipe.Cmds = append(twin.Pipe.Cmds, call(n.Pos, "_bounded"))
	n.Pipe.Cmds = []*parse.CommandNode{call(n.Pos, "_reveal", variableNode(n.Pos, v.twin))}
	return []parse.Node{twin, n}
}

// encoders write YAML around their argument. Each has a form, "_" and its name, that hides the text.
var encoders = map[string]bool{
	"quote": true, "squote": true, "printf": true, "include": true, "tpl": true,
	"toYaml": true, "mustToYaml": true, "toYamlPretty": true,
	"toJson": true, "mustToJson": true, "toPrettyJson": true, "mustToPrettyJson": true, "toRawJson": true, "mustToRawJson": true,
}

// input returns the commands that compute a call's last argument, and the call without it.
func input(commands []*parse.CommandNode) ([]*parse.CommandNode, *parse.CommandNode) {
	last := commands[len(commands)-1]
	if len(commands) > 1 || len(last.Args) == 1 {
		return commands[:len(commands)-1], last
	}
	arg := last.Args[len(last.Args)-1]
	return []*parse.CommandNode{command(last.Pos, arg)}, command(last.Pos, last.Args[:len(last.Args)-1]...)
}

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
	switch name := functionOf(last); name {
	case "indent", "nindent", "trim":
		before, _ := input(commands)
		return w.writesYAML(before)
	case "printf", "tpl":
		// A format or a template that comes from the request is no more the author's than its result.
		return len(last.Args) > 1 && w.taints[last.Args[1]] == clean
	default:
		return encoders[name]
	}
}

// output returns commands that print what the given ones do, with placeholders for tainted text.
func (w rewriter) output(commands []*parse.CommandNode) []*parse.CommandNode {
	last := commands[len(commands)-1]
	name, then := functionOf(last), func(name string) []*parse.CommandNode { return append(slices.Clip(commands), call(last.Pos, name)) }
	if max(w.taints[last], w.taints[last.Args[0]]) == clean {
		return then("_print")
	}
	if inner, ok := last.Args[0].(*parse.PipeNode); ok && len(commands) == 1 && len(inner.Decl) == 0 {
		return w.output(inner.Cmds)
	}
	if before, rest := input(commands); len(before) > 0 && (name == "indent" || name == "nindent" || name == "trim" && w.writesYAML(before)) {
		return append(w.output(before), rest)
	}
	if chain := fieldChain(last.Args[0]); len(chain) > 0 && chain[len(chain)-1] == "Cmd" {
		return then("_optional") // No command is not an empty one: [{{ .Sandbox.Cmd }}] must give [].
	}
	if !w.writesYAML(commands) {
		return then("_text")
	}
	if v, ok := last.Args[0].(*parse.VariableNode); ok {
		return []*parse.CommandNode{command(last.Pos, variableNode(last.Pos, w.variables[v].twin))}
	}
	if name == "" {
		return then("_text")
	}
	return append(slices.Clip(commands[:len(commands)-1]), call(last.Pos, "_"+name, last.Args[1:]...))
}

func action(pos parse.Pos, commands ...*parse.CommandNode) *parse.ActionNode {
	return &parse.ActionNode{NodeType: parse.NodeAction, Pos: pos, Pipe: &parse.PipeNode{NodeType: parse.NodePipe, Pos: pos, Cmds: commands}}
}

func call(pos parse.Pos, function string, args ...parse.Node) *parse.CommandNode {
	return command(pos, append([]parse.Node{parse.NewIdentifier(function).SetPos(pos)}, args...)...)
}

func command(pos parse.Pos, args ...parse.Node) *parse.CommandNode {
	return &parse.CommandNode{NodeType: parse.NodeCommand, Pos: pos, Args: args}
}

func variableNode(pos parse.Pos, name string) *parse.VariableNode {
	return &parse.VariableNode{NodeType: parse.NodeVariable, Pos: pos, Ident: []string{name}}
}
