package finding

import (
	"cmp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	// maxSuggestions is how many known words a hint lists when none is a likely match.
	maxSuggestions = 5
	// typoDistance is how many edits still count as a typo in a word of any length.
	typoDistance = 2
	// lettersPerTypo allows a long word one edit for this many letters.
	lettersPerTypo = 3
	// minFragment is the length from which a part of a known word counts as a typo of it.
	minFragment = 3
)

// Suggest returns a hint that names the known words nearest to a wrong one.
func Suggest(word string, known []string) string {
	nearest, likely := Nearest(word, known)
	switch {
	case likely:
		return "did you mean " + Quote(nearest[0]) + "?"
	case len(nearest) == 0:
		return ""
	}
	return "the nearest known are " + strings.Join(nearest[:min(maxSuggestions, len(nearest))], ", ")
}

// SuggestPlace is Suggest for a key that may be spelt right, and belong in one of some other places.
func SuggestPlace(key string, known []string, places []Path) string {
	if len(places) == 0 {
		return Suggest(key, known)
	}
	var names []string
	for _, place := range places[:min(maxSuggestions, len(places))] {
		names = append(names, cmp.Or(place.String(), "the top level"))
	}
	hint := "move it to " + strings.Join(names, " or ")
	if _, likely := Nearest(key, known); likely {
		return hint + ", or " + Suggest(key, known)
	}
	return hint
}

// Nearest orders known words by their likeness to a wrong one, and reports whether the first is
// likely what was meant.
func Nearest(word string, known []string) (nearest []string, likely bool) {
	if len(known) == 0 {
		return nil, false
	}
	word = strings.ToLower(clip(word))
	distances := make(map[string]int, len(known))
	for _, candidate := range known {
		distances[candidate] = distance(word, strings.ToLower(candidate))
	}
	nearest = slices.SortedFunc(slices.Values(known), func(a, b string) int {
		return cmp.Or(cmp.Compare(distances[a], distances[b]), cmp.Compare(a, b))
	})
	return nearest, distances[nearest[0]] <= max(typoDistance, len(word)/lettersPerTypo)
}

// distance is the edit distance, lowered for the mistakes that people often make.
func distance(word, candidate string) int {
	edits := levenshtein.ComputeDistance(word, candidate)
	if len(word) >= minFragment && strings.Contains(candidate, word) {
		edits = min(edits, typoDistance)
	}
	// Two swapped letters are one mistake, though they count as two edits.
	if edits == 2 && slices.Equal(sortedBytes(word), sortedBytes(candidate)) {
		return 1
	}
	return edits
}

func sortedBytes(word string) []byte { return slices.Sorted(slices.Values([]byte(word))) }
