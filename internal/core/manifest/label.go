package manifest

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"
)

const (
	// labelPunctuation may stand inside a label's value, but not at its ends.
	labelPunctuation = "-_."
	labelDigestBytes = 6
)

// LabelValue returns text unchanged if it is a legal label value. Any other text becomes a legal
// value that ends in a digest, so that different texts stay different.
func LabelValue(text string) string {
	if IsLabelValue(text) {
		return text
	}
	sum := sha256.Sum256([]byte(text))
	digest := hex.EncodeToString(sum[:labelDigestBytes])
	prefix := strings.Map(toLabelRune, text)
	room := validation.LabelValueMaxLength - len("-") - len(digest)
	prefix = strings.Trim(prefix[:min(len(prefix), room)], labelPunctuation)
	if prefix == "" {
		return digest
	}
	return prefix + "-" + digest
}

func toLabelRune(r rune) rune {
	if isLabelRune(r) {
		return r
	}
	return '-'
}

// IsLabelValue reports what validation.IsValidLabelValue does, without its regular expression:
// every sandbox has a dozen labels.
func IsLabelValue(text string) bool {
	if len(text) > validation.LabelValueMaxLength || text != strings.Trim(text, labelPunctuation) {
		return false
	}
	return !strings.ContainsFunc(text, func(r rune) bool { return !isLabelRune(r) })
}

func isLabelRune(r rune) bool {
	isLetter := (r >= 'a' && r <= 'z') || (r >= 'A' && r <= 'Z')
	isDigit := r >= '0' && r <= '9'
	return isLetter || isDigit || r == '-' || r == '_' || r == '.'
}
