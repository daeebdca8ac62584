package render

import (
	"errors"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

// span says that the output from one offset on was copied from the template's text, for some length.
// What follows it, up to the next span, was printed by actions.
type span struct{ output, source, length int }

// Form is the same for two outputs that differ only in the request's text.
func (o *Output) Form() string { return o.text }

// Locate returns the place in sandbox.yaml that wrote a field.
func (o *Output) Locate(path finding.Path) finding.Position {
	node := document.Find(o.tree, path)
	return o.position(node.Line, node.Column)
}

func (o *Output) position(line, column int) finding.Position {
	offset, text := 0, ""
	for text = range strings.Lines(o.text) {
		if line--; line <= 0 {
			break
		}
		offset += len(text)
	}
	if runes := []rune(text); column > 0 {
		offset += len(string(runes[:min(column-1, len(runes))]))
	} else {
		offset += len(text) - len(strings.TrimLeft(text, " "))
	}
	file := o.template.file
	i := sort.Search(len(o.spans), func(i int) bool { return o.spans[i].output > offset }) - 1
	if i < 0 {
		return file.At(1, 1)
	}
	s := o.spans[i]
	if offset < s.output+s.length {
		return file.AtOffset(s.source + offset - s.output)
	}
	end := s.source + s.length
	return file.AtOffset(end + max(0, strings.Index(file.Text[end:], "{{")))
}

// RuleRefused is the rule for a template that stops itself, with fail or required.
const RuleRefused = "template-refused"

// failure turns an error of the template package into a finding at its place.
func (t *Template) failure(err error) finding.Finding {
	f := finding.Errorf("template", "%v", err).At(t.file.At(1, 1)).Hintf("docs/sandbox-template.md lists the variables and functions")
	// The last place named is the innermost; one inside tpl's text has another name, and is passed over.
	places := regexp.MustCompile(`template: `+rootName+`:(\d+)(?::(\d+))?: (?:executing "[^"]*" at <.*?>: )?`).FindAllStringSubmatchIndex(f.Message, -1)
	if len(places) > 0 {
		at := places[len(places)-1]
		line, _ := strconv.Atoi(f.Message[at[2]:at[3]])
		column := -1
		if at[4] >= 0 {
			column, _ = strconv.Atoi(f.Message[at[4]:at[5]])
		}
		f.Position, f.Message = t.file.At(line, column+1), f.Message[at[1]:]
	}
	if exceeded, ok := errors.AsType[limitError](err); ok {
		f.Rule, f.Message, f.Hint = finding.RuleLimit, string(exceeded), "look for a loop or an include that runs away"
	}
	if field, owner, ok := strings.Cut(strings.TrimPrefix(f.Message, "can't evaluate field "), " in type "); ok {
		if known := fieldsOf(owner); known != nil {
			f.Message, f.Hint = "unknown variable ."+field, finding.Suggest(field, known)
		}
	}
	for _, function := range []string{"fail", "required"} {
		if message, ok := strings.CutPrefix(f.Message, "error calling "+function+": "); ok {
			f.Rule, f.Message, f.Hint = RuleRefused, message, "sandbox.yaml asks for this, with "+function
		}
	}
	return f
}
