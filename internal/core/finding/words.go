package finding

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Path leads to a field: keys, and list indexes in decimal.
type Path []string

// Child returns a new path one or more steps below p.
func (p Path) Child(steps ...string) Path { return slices.Concat(p, steps) }

func (p Path) String() string {
	var b strings.Builder
	for i, step := range p {
		if _, err := strconv.Atoi(step); err == nil {
			b.WriteString("[" + step + "]")
			continue
		}
		if i > 0 {
			b.WriteByte('.')
		}
		b.WriteString(clip(step))
	}
	return b.String()
}

// Quote prints a user's text for a message: escaped, and cut short if it is long.
func Quote(text string) string { return strconv.Quote(clip(text)) }

func clip(text string) string {
	const most = 120
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}

// Suggest returns a hint that names the known words nearest to a wrong one.
func Suggest(word string, known []string) string {
	nearest, likely := Nearest(word, known)
	switch {
	case likely:
		return "did you mean " + Quote(nearest[0]) + "?"
	case len(nearest) == 0:
		return ""
	}
	return "the nearest known are " + strings.Join(nearest[:min(5, len(nearest))], ", ")
}

// Nearest orders known words by their likeness to a wrong one, and reports whether the first is
// likely what was meant.
func Nearest(word string, known []string) (nearest []string, likely bool) {
	word = strings.ToLower(clip(word))
	distance := make(map[string]int, len(known))
	for _, k := range known {
		lower := strings.ToLower(k)
		distance[k] = levenshtein.ComputeDistance(word, lower)
		if len(word) > 2 && strings.Contains(lower, word) {
			distance[k] = min(distance[k], 2)
		}
		// Two swapped letters are one slip, though they count as two edits.
		if distance[k] == 2 && slices.Equal(slices.Sorted(slices.Values([]byte(word))), slices.Sorted(slices.Values([]byte(lower)))) {
			distance[k] = 1
		}
	}
	nearest = slices.SortedFunc(slices.Values(known), func(a, b string) int {
		return cmp.Or(cmp.Compare(distance[a], distance[b]), cmp.Compare(a, b))
	})
	return nearest, len(nearest) > 0 && distance[nearest[0]] <= max(2, len(word)/3)
}
