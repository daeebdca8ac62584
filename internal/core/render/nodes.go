package render

import (
	"reflect"
	"slices"
	"strconv"
	"text/template/parse"
)

// This file reads and builds the nodes of a parse tree. An action, {{ a b | c }}, holds a pipeline, which is a
// list of commands. Each command passes its result to the next one, as that one's last argument.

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

// branchOf returns the parts of an if, a with or a range, and nil for any other node.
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

// functionOf returns the name of the function that a command calls, or "" if the command is only a value.
func functionOf(command *parse.CommandNode) string {
	if name, ok := command.Args[0].(*parse.IdentifierNode); ok {
		return name.Ident
	}
	return ""
}

// splitInput returns the commands that compute the last argument of a pipeline's final call, and that call without
// the argument. It gives the same answer for "x | f a" and "f a x".
func splitInput(commands []*parse.CommandNode) (input []*parse.CommandNode, call *parse.CommandNode) {
	last := commands[len(commands)-1]
	if len(commands) > 1 || len(last.Args) == 1 {
		return commands[:len(commands)-1], last
	}
	end := len(last.Args) - 1
	input = []*parse.CommandNode{newCommand(last.Pos, last.Args[end])}
	return input, newCommand(last.Pos, last.Args[:end]...)
}

// pipeTo returns a copy of a pipeline that passes its result to one more function.
func pipeTo(commands []*parse.CommandNode, function string) []*parse.CommandNode {
	last := commands[len(commands)-1]
	return append(slices.Clip(commands), newCall(last.Pos, function))
}

func newAction(pos parse.Pos, commands ...*parse.CommandNode) *parse.ActionNode {
	pipe := &parse.PipeNode{NodeType: parse.NodePipe, Pos: pos, Cmds: commands}
	return &parse.ActionNode{NodeType: parse.NodeAction, Pos: pos, Pipe: pipe}
}

func newString(pos parse.Pos, text string) *parse.StringNode {
	return &parse.StringNode{NodeType: parse.NodeString, Pos: pos, Quoted: strconv.Quote(text), Text: text}
}

func newCall(pos parse.Pos, function string, args ...parse.Node) *parse.CommandNode {
	return newCommand(pos, append([]parse.Node{parse.NewIdentifier(function).SetPos(pos)}, args...)...)
}

func newCommand(pos parse.Pos, args ...parse.Node) *parse.CommandNode {
	return &parse.CommandNode{NodeType: parse.NodeCommand, Pos: pos, Args: args}
}

func newVariable(pos parse.Pos, name string) *parse.VariableNode {
	return &parse.VariableNode{NodeType: parse.NodeVariable, Pos: pos, Ident: []string{name}}
}
