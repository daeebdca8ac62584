package usage

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	// minTypoLength is the length from which one edit is a typo. Shorter words, such as cpu and gpu, differ by one.
	minTypoLength = 4
	// minLengthForTwoEdits is the length from which two edits are.
	minLengthForTwoEdits = 9
)

// NearMiss returns the known word that a word was likely meant to be, or "". It is stricter than finding.Nearest,
// which only picks a hint for a word that is certainly wrong.
func NearMiss(word string, known []string) string {
	if slices.Contains(known, word) {
		return ""
	}
	nearest := ""
	fewest := allowedEdits(word) + 1
	for _, candidate := range slices.Sorted(slices.Values(known)) {
		if count := edits(word, candidate); count < fewest {
			nearest = candidate
			fewest = count
		}
	}
	return nearest
}

func allowedEdits(word string) int {
	switch {
	case len(word) >= minLengthForTwoEdits:
		return 2
	case len(word) >= minTypoLength:
		return 1
	}
	return 0
}

// edits is the edit distance, for which letter case, separators and a plural's ending are free.
func edits(a, b string) int {
	a = fold(a)
	b = fold(b)
	return min(typos(a, b), typos(singular(a), singular(b)))
}

// typos counts two swapped letters as one mistake.
func typos(a, b string) int {
	count := levenshtein.ComputeDistance(a, b)
	if count == 2 && slices.Equal(sortedLetters(a), sortedLetters(b)) {
		return 1
	}
	return count
}

func sortedLetters(word string) []rune { return slices.Sorted(slices.Values([]rune(word))) }

var separators = strings.NewReplacer("-", "", "_", "", " ", "")

func fold(word string) string { return separators.Replace(strings.ToLower(word)) }

func singular(word string) string {
	if stem, ok := strings.CutSuffix(word, "ies"); ok {
		return stem + "y"
	}
	return strings.TrimSuffix(word, "s")
}
