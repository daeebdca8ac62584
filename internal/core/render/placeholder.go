package render

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/manifest"
)

// A placeholder is a word that YAML gives no meaning to, in any style: the prefix, a slot's index,
// and the suffix.
const (
	placeholderPrefix = "__sbx_text_"
	placeholderSuffix = "__"
)

func hasPlaceholder(text string) bool { return strings.Contains(text, placeholderPrefix) }

// slot is the text behind one placeholder.
type slot struct {
	text string
	// value is the number or boolean that was printed, for a field of unknown type.
	value any
	// encoded is the text as quote, toJson or toYaml would have written it. It is needed where YAML
	// does not undo their work, as in a script inside a block scalar.
	encoded string
	// bare is set if toYaml wrote the placeholder. It needed no quotes, but the real text may need them.
	bare bool
}

// slots holds the hidden texts of one run.
type slots []slot

// add stores a text, and returns its placeholder.
func (s *slots) add(hidden slot) string {
	*s = append(*s, hidden)
	return placeholderPrefix + strconv.Itoa(len(*s)-1) + placeholderSuffix
}

// hide returns a placeholder for a value as text/template would print it.
func (s *slots) hide(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case string:
		return s.add(slot{text: v})
	case int:
		return s.add(slot{text: strconv.Itoa(v), value: int64(v)})
	case bool, int64, float64:
		return s.add(slot{text: fmt.Sprint(v), value: v})
	}
	return s.add(slot{text: fmt.Sprint(value)})
}

// quote returns a placeholder in double quotes.
func (s *slots) quote(text string) string {
	return `"` + s.add(slot{text: text, encoded: strconv.Quote(text)}) + `"`
}

// singleQuote returns a placeholder in single quotes.
func (s *slots) singleQuote(text string) string {
	return "'" + s.hide(text) + "'"
}

// hideAll returns a copy of a value with placeholders for its strings, ready for an encoder.
func (s *slots) hideAll(value any, bare bool) any {
	switch v := value.(type) {
	case nil, bool, int, int64, float64:
		return v
	case string:
		return s.hideEncoded(v, bare)
	case []any:
		hidden := make([]any, len(v))
		for i, item := range v {
			hidden[i] = s.hideAll(item, bare)
		}
		return hidden
	case map[string]string:
		return s.hideRequestMap(v, bare)
	case map[string]any:
		return s.hideAuthorMap(v, bare)
	}
	return s.hideAll(toPlainData(value), bare)
}

// hideEncoded returns a placeholder for a string that an encoder is about to write.
func (s *slots) hideEncoded(text string, bare bool) string {
	return s.add(slot{text: text, encoded: string(manifest.JSON(text)), bare: bare})
}

// hideRequestMap hides the keys and the values of a map such as .Sandbox.EnvVars.
func (s *slots) hideRequestMap(source map[string]string, bare bool) map[string]any {
	hidden := make(map[string]any, len(source))
	for _, key := range slices.Sorted(maps.Keys(source)) {
		hiddenKey := s.hideEncoded(key, bare)
		hidden[hiddenKey] = s.hideEncoded(source[key], bare)
	}
	return hidden
}

// hideAuthorMap hides the values of a map that the author made with dict. Its keys may be field names, so a key
// stays as it is if it is a simple word.
func (s *slots) hideAuthorMap(source map[string]any, bare bool) map[string]any {
	hidden := make(map[string]any, len(source))
	for _, key := range manifest.Keys(source) {
		printedKey := key
		if !manifest.IsLabelValue(key) || hasPlaceholder(key) {
			printedKey = s.hideEncoded(key, bare)
		}
		hidden[printedKey] = s.hideAll(source[key], bare)
	}
	return hidden
}

// toPlainData returns a struct or a typed slice as JSON-like data, or nil if it has no JSON form.
func toPlainData(value any) any {
	encoded, err := json.Marshal(value)
	if err != nil {
		return nil
	}
	var plain any
	_ = json.Unmarshal(encoded, &plain) // It was just written.
	return plain
}

// cut finds the first placeholder in a text.
func (s slots) cut(text string) (before string, found *slot, after string) {
	before, rest, ok := strings.Cut(text, placeholderPrefix)
	if !ok {
		return text, nil, ""
	}
	digits, after, ok := strings.Cut(rest, placeholderSuffix)
	if !ok {
		return text, nil, ""
	}
	index, err := strconv.Atoi(digits)
	if err != nil || index < 0 || index >= len(s) {
		return text, nil, ""
	}
	return before, &s[index], after
}

// whole returns the slot whose placeholder is the whole of a text, or nil.
func (s slots) whole(text string) *slot {
	before, found, after := s.cut(text)
	if before != "" || after != "" {
		return nil
	}
	return found
}

// reveal puts the texts back. What it puts back is not searched again, so a request cannot forge a placeholder.
func (s slots) reveal(text string) string {
	var b strings.Builder
	for {
		before, found, after := s.cut(text)
		if found == nil {
			return b.String() + text
		}
		revealed := found.text
		inQuotes := strings.HasSuffix(before, `"`) && strings.HasPrefix(after, `"`)
		switch {
		case found.bare && needsQuotes(found.text):
			revealed = found.encoded
		case !found.bare && found.encoded != "" && inQuotes:
			// The encoded text brings its own quotes.
			revealed = found.encoded
			before = before[:len(before)-1]
			after = after[1:]
		}
		b.WriteString(before)
		b.WriteString(revealed)
		text = after
	}
}

// needsQuotes reports whether YAML might read a text as something else if it had no quotes.
func needsQuotes(text string) bool {
	return text == "" || !manifest.IsLabelValue(text) || document.Plain(text) != any(text)
}

// revealedSize returns about how long a text is once it is revealed, without building it.
func (s slots) revealedSize(text string) int {
	size := len(text)
	for {
		_, found, after := s.cut(text)
		if found == nil {
			return size
		}
		size += len(found.text)
		text = after
	}
}

// formatted is an argument of printf, which hides itself once it is formatted.
type formatted struct {
	slots *slots
	value any
}

func (f formatted) Format(state fmt.State, verb rune) {
	text, isText := f.value.(string)
	if verb == 'q' && isText {
		text = f.slots.quote(text)
	} else {
		text = f.slots.hide(fmt.Sprintf(fmt.FormatString(state, verb), f.value))
	}
	_, _ = state.Write([]byte(text)) // It writes to memory.
}
