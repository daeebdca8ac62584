package render

import (
	"strings"
	"text/template/parse"
)

// survey notes what a node tells about the whole template: where its literal text lies, which metadata keys it
// reads, and whether it changes maps or gives a different result each time.
func (t *Template) survey(node parse.Node) {
	if key := metadataKey(node); key != "" {
		t.noteMetadataKey(key)
	}
	switch n := node.(type) {
	case *parse.TextNode:
		if cap(n.Text) > 0 {
			t.origins[addressOf(n.Text)] = n.Pos
		}
	case *parse.ListNode:
		t.markActions(n)
	case *parse.IdentifierNode:
		// The text that tpl executes is not known yet, and may call a mutator.
		if isMutator(n.Ident) || n.Ident == "tpl" {
			t.mutates = true
		}
		if isVolatile(n.Ident) {
			t.volatile = true
		}
	case *parse.CommandNode:
		t.noteComparison(n)
	}
}

func (t *Template) noteMetadataKey(key string, comparedTo ...string) {
	t.metadataKeys[key] = append(t.metadataKeys[key], comparedTo...)
}

// noteComparison notes the literal in a command such as eq .Sandbox.Metadata.gpu "true".
func (t *Template) noteComparison(command *parse.CommandNode) {
	if name := functionOf(command); name != "eq" && name != "ne" {
		return
	}
	for _, operand := range command.Args {
		key := metadataKey(operand)
		if key == "" {
			continue
		}
		for _, other := range command.Args {
			if literal, ok := other.(*parse.StringNode); ok {
				t.noteMetadataKey(key, literal.Text)
			}
		}
	}
}

// metadataKey returns the key in .Metadata.key or (index .Metadata "key"), or "".
func metadataKey(node parse.Node) string {
	if chain := fieldChain(node); len(chain) > 1 && chain[len(chain)-2] == "Metadata" {
		return chain[len(chain)-1]
	}
	pipe, ok := node.(*parse.PipeNode)
	if !ok || len(pipe.Cmds[0].Args) != 3 {
		return ""
	}
	args := pipe.Cmds[0].Args
	key, ok := args[2].(*parse.StringNode)
	if !ok || !strings.HasSuffix(args[1].String(), ".Metadata") {
		return ""
	}
	return key.Text
}

// isMutator reports whether a function changes its first argument.
func isMutator(function string) bool {
	switch function {
	case "set", "unset", "merge", "mustMerge", "mergeOverwrite", "mustMergeOverwrite":
		return true
	}
	return false
}

// isVolatile reports whether a function reads the clock or draws random values.
func isVolatile(function string) bool {
	switch function {
	case "now", "uuidv4", "shuffle":
		return true
	}
	return strings.HasPrefix(function, "rand")
}
