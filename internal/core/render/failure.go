package render

import (
	"errors"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"text/template"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

// RuleRefused is the rule for a template that stops itself, with fail or required.
const RuleRefused = "template-refused"

// refusedError is the error of the functions fail and required.
type refusedError struct {
	function string
	message  string
}

func (e refusedError) Error() string { return e.message }

// failure turns an error of text/template into a finding at its place in sandbox.yaml.
func (t *Template) failure(err error) finding.Finding {
	line, column, detail := splitError(err)
	position := t.file.At(line, column)

	if exceeded, ok := errors.AsType[limitError](err); ok {
		f := finding.Errorf(finding.RuleLimit, "%s", exceeded)
		f.TimedOut = errors.Is(exceeded, errTooSlow)
		return f.At(position).Hintf("look for a loop or an include that runs away")
	}
	if refused, ok := errors.AsType[refusedError](err); ok && raisedInFile(err) {
		return finding.Errorf(RuleRefused, "%s", refused.message).
			At(position).
			Hintf("sandbox.yaml asks for this, with %s", refused.function)
	}
	if field, known := unknownField(detail); known != nil {
		return finding.Errorf("template", "unknown variable .%s", field).
			At(position).
			Hintf("%s", finding.Suggest(field, known))
	}
	return finding.Errorf("template", "%s", detail).
		At(position).
		Hintf("docs/sandbox-template.md lists the variables and functions")
}

// IsFailedCall reports whether a finding is the error of a function, which other arguments might avoid.
func IsFailedCall(f finding.Finding) bool {
	return f.Rule == "template" && strings.HasPrefix(f.Message, "error calling ")
}

// placePrefix starts an error of text/template that has a place in sandbox.yaml. The library gives the place
// only as text. The text of a tpl call is parsed under another name, so places inside it do not match.
const placePrefix = "template: " + rootName + ":"

// splitError returns the innermost place in sandbox.yaml that an error of text/template names, and what it says
// about that place. An error without a place is put at the start of the file.
func splitError(err error) (line, column int, detail string) {
	text := err.Error()
	pattern := regexp.MustCompile(placePrefix + `(\d+)(?::(\d+))?: (?:executing "[^"]*" at <.*?>: )?`)
	places := pattern.FindAllStringSubmatchIndex(text, -1)
	if len(places) == 0 {
		return 1, 1, text
	}
	innermost := places[len(places)-1]
	line, _ = strconv.Atoi(text[innermost[2]:innermost[3]])
	if hasColumn := innermost[4] >= 0; hasColumn {
		offset, _ := strconv.Atoi(text[innermost[4]:innermost[5]])
		column = offset + 1
	}
	return line, column, text[innermost[1]:]
}

// raisedInFile reports whether the action that failed is in sandbox.yaml itself, and not in the text of a tpl call.
func raisedInFile(err error) bool {
	inFile := false
	for {
		action, ok := errors.AsType[template.ExecError](err)
		if !ok {
			return inFile
		}
		inFile = strings.HasPrefix(action.Error(), placePrefix)
		err = action.Err
	}
}

// unknownField recognises text/template's message for a field that does not exist. It returns that field and the
// fields that do exist, or no fields for any other message.
func unknownField(detail string) (field string, known []string) {
	field, typeName, ok := strings.Cut(strings.TrimPrefix(detail, "can't evaluate field "), " in type ")
	if !ok {
		return "", nil
	}
	return field, fieldsOf(typeName)
}

// fieldsOf lists the fields of a type that the template sees, given its name in an error.
func fieldsOf(typeName string) []string {
	visibleTypes := []reflect.Type{
		reflect.TypeFor[data](),
		reflect.TypeFor[sandbox.Sandbox](),
		reflect.TypeFor[catalog.Template](),
		reflect.TypeFor[catalog.Pool](),
		reflect.TypeFor[apis.Resources](),
	}
	var names []string
	for _, visible := range visibleTypes {
		if visible.String() != strings.TrimPrefix(typeName, "*") {
			continue
		}
		for _, field := range reflect.VisibleFields(visible) {
			if !field.Anonymous {
				names = append(names, field.Name)
			}
		}
	}
	return names
}
