package document

import (
	"math"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
)

const quotedStyles = yaml.DoubleQuotedStyle | yaml.SingleQuotedStyle | yaml.LiteralStyle | yaml.FoldedStyle

// IsPlain reports whether a node is a scalar whose type is left to the reader.
func IsPlain(n *yaml.Node) bool {
	if n.Kind != yaml.ScalarNode || n.Style&quotedStyles != 0 {
		return false
	}
	taggedAsText := n.Style&yaml.TaggedStyle != 0 && n.Tag == "!!str"
	return !taggedAsText
}

// IsNull reports whether a node is absent or null.
func IsNull(n *yaml.Node) bool { return n == nil || (IsPlain(n) && Plain(n.Value) == nil) }

// Scalar returns a scalar's value as Helm and kubectl read it.
func Scalar(n *yaml.Node) any {
	if !IsPlain(n) {
		return n.Value
	}
	return Plain(n.Value)
}

// Plain returns what unquoted text means in YAML 1.1: nil, a bool, an int64, a float64 or the text.
func Plain(text string) any {
	switch text {
	case "", "~", "null", "Null", "NULL":
		return nil
	case "true", "True", "TRUE", "y", "Y", "yes", "Yes", "YES", "on", "On", "ON":
		return true
	case "false", "False", "FALSE", "n", "N", "no", "No", "NO", "off", "Off", "OFF":
		return false
	}
	if !strings.ContainsRune("0123456789+-.", rune(text[0])) {
		return text
	}
	return numberOrText(text)
}

// maxExactInteger is where a float64 stops holding every whole number.
const maxExactInteger = 1 << 53

func numberOrText(text string) any {
	digits := strings.ReplaceAll(text, "_", "")
	if i, err := strconv.ParseInt(digits, 0, 64); err == nil {
		return i
	}
	if strings.Trim(digits, "0123456789+-.eE") != "" {
		return text
	}
	f, err := strconv.ParseFloat(digits, 64)
	switch {
	case err != nil:
		return text
	case f == math.Trunc(f) && math.Abs(f) < maxExactInteger:
		return int64(f) // JSON would write it without a fraction too.
	}
	return f
}

// Value returns a node as JSON-like data, and a finding for each repeated key.
func (d *Document) Value(n *yaml.Node) (any, finding.List) {
	c := conformer{doc: d}
	value := c.untyped(n)
	return value, c.findings
}

// Repeated is the finding for a key that a mapping has twice.
func Repeated(key string, firstLine int) finding.Finding {
	return finding.Errorf(RuleRepeatedKey, "key %s is repeated", finding.Quote(key)).
		Hintf("it is also on line %d; keep one", firstLine)
}

// Describe names the type of a JSON-like value in plain words.
func Describe(value any) string {
	switch v := value.(type) {
	case nil:
		return "null"
	case string:
		return "the text " + finding.Quote(v)
	case bool:
		return "the boolean " + strconv.FormatBool(v)
	case int64:
		return "the number " + strconv.FormatInt(v, 10)
	case float64:
		return "the number " + strconv.FormatFloat(v, 'g', -1, 64)
	case []any:
		return "a list"
	}
	return "a map"
}
