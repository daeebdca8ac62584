package manifest

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"
)

// LabelValue returns text unchanged if it is a legal label value. Any other text becomes a legal
// likeness that ends in a digest, so that different texts stay different.
func LabelValue(text string) string {
	if IsLabelValue(text) {
		return text
	}
	sum := sha256.Sum256([]byte(text))
	digest := hex.EncodeToString(sum[:6])
	likeness := strings.Map(func(r rune) rune {
		if isLabelRune(r) {
			return r
		}
		return '-'
	}, text)
	likeness = strings.Trim(likeness[:min(len(likeness), validation.LabelValueMaxLength-len(digest)-1)], "-_.")
	return strings.TrimPrefix(likeness+"-"+digest, "-")
}

// IsLabelValue reports what validation.IsValidLabelValue does, without its regular expression:
// every sandbox has a dozen labels.
func IsLabelValue(text string) bool {
	return len(text) <= validation.LabelValueMaxLength && text == strings.Trim(text, "-_.") &&
		!strings.ContainsFunc(text, func(r rune) bool { return !isLabelRune(r) })
}

func isLabelRune(r rune) bool {
	return r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '-' || r == '_' || r == '.'
}
