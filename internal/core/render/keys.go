package render

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"text/template/parse"

	"github.com/BurntSushi/toml"

	"helm-sandbox/internal/core/manifest"
)

// The keys of a map may be printed as field names, so those that come from the request must be hidden. One map can
// hold keys of both origins, and two keys that are spelt alike can differ in origin. So a key is marked where it
// enters a map, and is recognised later by the address of its bytes, which merge, omit and deepCopy all keep.

// stringSet holds strings by identity: an equal string from elsewhere is not in it.
// Keeping each string stops its address from being reused.
type stringSet map[stringID]string

type stringID struct {
	address uintptr
	length  int
}

func idOf(text string) stringID {
	return stringID{address: reflect.ValueOf(text).Pointer(), length: len(text)}
}

func (s stringSet) add(text string) { s[idOf(text)] = text }

func (s stringSet) has(text string) bool {
	_, ok := s[idOf(text)]
	return ok
}

// addAll adds every key and every string in a value.
func (s stringSet) addAll(value any) {
	switch v := value.(type) {
	case string:
		s.add(v)
	case []any:
		for _, item := range v {
			s.addAll(item)
		}
	case manifest.Object:
		for key, item := range v {
			s.add(key)
			s.addAll(item)
		}
	}
}

// rewriteKeys makes a pipeline, and those inside it, mark the keys that they take from tainted values.
func (w rewriter) rewriteKeys(outermost *parse.PipeNode) {
	var pipes []*parse.PipeNode
	inspect(outermost, func(node parse.Node) {
		if pipe, ok := node.(*parse.PipeNode); ok {
			pipes = append(pipes, pipe)
		}
	})
	// The inner ones come first, because rewriting an outer one may take over their commands.
	for _, pipe := range slices.Backward(pipes) {
		var commands []*parse.CommandNode
		for _, command := range pipe.Cmds {
			commands = w.appendMarking(commands, command)
		}
		pipe.Cmds = commands
	}
}

// appendMarking appends a command to a pipeline, in a form that marks the keys that it makes.
func (w rewriter) appendMarking(before []*parse.CommandNode, command *parse.CommandNode) []*parse.CommandNode {
	if w.taints[command] == clean {
		return append(before, command)
	}
	function := functionOf(command)
	switch {
	case function == "set" && len(command.Args) > 2:
		w.markArgument(command, 2)
	case function == "dict":
		for i := 1; i < len(command.Args); i += 2 {
			w.markArgument(command, i)
		}
		pipesKey := len(before) > 0 && len(command.Args)%2 == 1
		if pipesKey && w.taints[before[len(before)-1]] != clean {
			before = pipeTo(before, funcKey)
		}
	case decoders[function] != nil:
		input, call := splitInput(append(slices.Clip(before), command))
		if len(input) == 0 {
			break
		}
		before = pipeTo(input, funcInput)
		if w.writesYAML(input) {
			before = w.rewriteOutput(input)
		}
		command.Args = newCall(command.Pos, hidingPrefix+function, call.Args[1:]...).Args
	}
	return append(before, command)
}

func (w rewriter) markArgument(command *parse.CommandNode, index int) {
	if arg := command.Args[index]; w.taints[arg] != clean {
		command.Args[index] = newAction(arg.Position(), newCall(arg.Position(), funcKey, arg)).Pipe
	}
}

// markKey marks a tainted key as the request's, unless it turns out to be a string that the author wrote.
func (r *run) markKey(value any) string {
	key, isText := value.(string)
	if !isText {
		key = fmt.Sprint(value)
	}
	if r.template.authorStrings.has(key) {
		return key
	}
	// The copy has an address that no unmarked key shares.
	key = strings.Clone(key)
	r.requestKeys.add(key)
	return key
}

// markRequestMaps marks the keys of the request's own maps, which a merge can copy into one of the author's.
func (r *run) markRequestMaps(d *data) {
	for _, source := range []map[string]string{d.Sandbox.Metadata, d.Sandbox.EnvVars} {
		for key := range source {
			r.requestKeys.add(key)
		}
	}
}

// hideInput hides the tainted input of a decoder, unless it turns out to be a string that the author wrote.
func (r *run) hideInput(text string) string {
	if r.template.authorStrings.has(text) {
		return text
	}
	return r.slots.hide(text)
}

// marking returns the form of a decoder that takes a text with placeholders. It decodes the real text, and marks
// each key that is not there while the request's text is hidden.
func (r *run) marking(decode decoder) func(hidden string) (any, error) {
	return func(hidden string) (any, error) {
		text, err := r.reveal(hidden)
		if err != nil {
			return nil, err
		}
		decoded := decode(text)
		if text == hidden {
			return decoded, nil
		}
		var own any
		// YAML also reads JSON in which a placeholder stands for a number. If both fail, no key is the author's.
		if toml.Unmarshal([]byte(hidden), &own) != nil {
			_ = unmarshalYAML([]byte(hidden), &own)
		}
		r.markAddedKeys(reflect.ValueOf(decoded), own)
		return decoded, nil
	}
}

// markAddedKeys marks the keys of a decoded value that the author's own value does not have in the same place.
func (r *run) markAddedKeys(decoded reflect.Value, own any) {
	if decoded.Kind() == reflect.Interface {
		decoded = decoded.Elem()
	}
	switch decoded.Kind() {
	case reflect.Slice:
		ownItems, _ := own.([]any)
		for i := range decoded.Len() {
			var ownItem any
			if i < len(ownItems) {
				ownItem = ownItems[i]
			}
			r.markAddedKeys(decoded.Index(i), ownItem)
		}
	case reflect.Map:
		object, _ := decoded.Interface().(manifest.Object)
		ownObject, _ := own.(manifest.Object)
		for _, key := range manifest.Keys(object) {
			value := object[key]
			ownValue, isOwn := ownObject[key]
			r.markAddedKeys(reflect.ValueOf(value), ownValue)
			if !isOwn {
				delete(object, key)
				object[r.markKey(key)] = value
			}
		}
	}
}
