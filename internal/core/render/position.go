package render

import (
	"sort"
	"strings"
	"text/template/parse"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

// span is a part of the output that was copied from the template's literal text. Whatever follows it, up to the
// next span, was printed by actions.
type span struct {
	// output and source are the offsets at which it starts, in the output and in sandbox.yaml.
	output int
	source int
	length int
}

// markActions puts an empty piece of literal text before each action that prints and follows no such text, as after
// "{{- end }}". Its output would otherwise be taken for that of an earlier action.
func (t *Template) markActions(list *parse.ListNode) {
	var nodes []parse.Node
	followsText := false
	for _, node := range list.Nodes {
		action, isAction := node.(*parse.ActionNode)
		prints := node.Type() == parse.NodeTemplate || (isAction && len(action.Pipe.Decl) == 0)
		if prints && !followsText {
			start := strings.LastIndex(t.file.Text[:node.Position()], "{{")
			nodes = append(nodes, &parse.TextNode{NodeType: parse.NodeText, Pos: parse.Pos(start), Text: make([]byte, 0, 1)})
		}
		nodes = append(nodes, node)
		followsText = node.Type() == parse.NodeText
	}
	list.Nodes = nodes
}

// Locate returns the place in sandbox.yaml that wrote a field.
func (o *Output) Locate(path finding.Path) finding.Position {
	node := document.Find(o.tree(), path)
	return o.position(node.Line, node.Column)
}

// position returns the place in sandbox.yaml that wrote a line and column of the output.
func (o *Output) position(line, column int) finding.Position {
	file := o.template.file
	offset := offsetOf(o.text, line, column)
	next := sort.Search(len(o.spans), func(i int) bool { return o.spans[i].output > offset })
	if next == 0 {
		return file.At(1, 1)
	}
	literal := o.spans[next-1]
	if offset < literal.output+literal.length {
		return file.AtOffset(literal.source + offset - literal.output)
	}
	// An action printed it, so point at the first action after the literal text.
	end := literal.source + literal.length
	return file.AtOffset(end + max(0, strings.Index(file.Text[end:], "{{")))
}

// offsetOf returns the offset of a line and column in a text. Column 0 means the end of the line's indentation.
func offsetOf(text string, line, column int) int {
	start := 0
	number := 1
	var current string
	for current = range strings.Lines(text) {
		if number >= line {
			break
		}
		start += len(current)
		number++
	}
	if column <= 0 {
		return start + len(current) - len(strings.TrimLeft(current, " "))
	}
	runes := []rune(current)
	return start + len(string(runes[:min(column-1, len(runes))]))
}
