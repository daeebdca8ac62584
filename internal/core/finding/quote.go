package finding

import (
	"strconv"
	"strings"
)

// Quote prints a user's text for a message: escaped, and cut short if it is long.
func Quote(text string) string { return strconv.Quote(clip(text)) }

func clip(text string) string {
	const maxBytes = 120
	if len(text) <= maxBytes {
		return text
	}
	return strings.ToValidUTF8(text[:maxBytes], "") + "…"
}
