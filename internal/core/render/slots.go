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
	prefix = "__sbx_text_"
	suffix = "__"
)

// slot is the text behind one placeholder.
type slot struct {
	text string
	// value is the number or boolean that was printed, for a field of unknown type.
	value any
	// encoded is the text as quote, toJson or toYaml would have written it. It is needed where YAML
	// does not undo their work, as in a script inside a block scalar.
	encoded string
	// bare is set if the placeholder was written without quotes although it is encoded.
	bare bool
}

type slots []slot

func (s *slots) add(hidden slot) string {
	*s = append(*s, hidden)
	return prefix + strconv.Itoa(len(*s)-1) + suffix
}

// hide returns a placeholder for a value as the template package would print it.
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

func (s *slots) quote(text string) string {
	return `"` + s.add(slot{text: text, encoded: strconv.Quote(text)}) + `"`
}

// hideAll returns a copy of a value with placeholders for its strings, ready for an encoder.
func (s *slots) hideAll(value any, bare bool) any {
	switch v := value.(type) {
	case nil, bool, int, int64, float64:
		return v
	case string:
		return s.add(slot{text: v, encoded: string(manifest.JSON(v)), bare: bare})
	case []any:
		hidden := make([]any, len(v))
		for i, item := range v {
			hidden[i] = s.hideAll(item, bare)
		}
		return hidden
	case map[string]string:
		hidden := make(map[string]any, len(v))
		for _, key := range slices.Sorted(maps.Keys(v)) {
			hidden[fmt.Sprint(s.hideAll(key, bare))] = s.hideAll(v[key], bare)
		}
		return hidden
	case map[string]any:
		// Such a map is the author's own, made with dict, and its keys may be field names.
		hidden := make(map[string]any, len(v))
		for _, key := range manifest.Keys(v) {
			shown := key
			if !manifest.IsLabelValue(key) || strings.Contains(key, prefix) {
				shown = fmt.Sprint(s.hideAll(key, bare))
			}
			hidden[shown] = s.hideAll(v[key], bare)
		}
		return hidden
	}
	var plain any
	if data, err := json.Marshal(value); err == nil {
		_ = json.Unmarshal(data, &plain) // It was just written.
	}
	return s.hideAll(plain, bare)
}

// cut finds the first placeholder in a text.
func (s slots) cut(text string) (before string, found *slot, after string) {
	before, rest, ok := strings.Cut(text, prefix)
	if !ok {
		return text, nil, ""
	}
	digits, after, ok := strings.Cut(rest, suffix)
	if i, err := strconv.Atoi(digits); ok && err == nil && i >= 0 && i < len(s) {
		return before, &s[i], after
	}
	return text, nil, ""
}

// only returns the slot whose placeholder is the whole of a text, or nil.
func (s slots) only(text string) *slot {
	if before, found, after := s.cut(text); before == "" && after == "" {
		return found
	}
	return nil
}

// reveal puts the texts back. What it puts back is not searched again.
func (s slots) reveal(text string) string {
	var b strings.Builder
	for {
		before, found, after := s.cut(text)
		if found == nil {
			return b.String() + text
		}
		shown := found.text
		switch quoted := strings.HasSuffix(before, `"`) && strings.HasPrefix(after, `"`); {
		case found.encoded != "" && quoted && !found.bare:
			before, shown, after = before[:len(before)-1], found.encoded, after[1:]
		case found.bare && (shown == "" || !manifest.IsLabelValue(shown) || document.Plain(shown) != any(shown)):
			shown = found.encoded
		}
		b.WriteString(before)
		b.WriteString(shown)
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

// size returns about how long a text is once revealed, without building it.
func (s slots) size(text string) int {
	size := len(text)
	for _, found, rest := s.cut(text); found != nil; _, found, rest = s.cut(rest) {
		size += len(found.text)
	}
	return size
}
