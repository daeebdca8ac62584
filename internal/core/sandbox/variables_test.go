package sandbox

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func TestAValueIsReadByKubernetesRule(t *testing.T) {
	for value, want := range map[string][2]string{
		"pa$$word":    {"pa$word", ""},
		"$a$":         {"$a$", ""},
		"$$(A)":       {"$(A)", ""},
		"$$$(A)$(B)":  {"$$(A)$(B)", "A B"},
		"$(A $$":      {"$(A $", ""},
		"$(a$$b) $()": {"$(a$$b) $()", "a$$b"},
	} {
		if got := [2]string{Unescape(value), strings.Join(References(value), " ")}; got != want {
			t.Errorf("%s: got %q, want %q", value, got, want)
		}
	}
}

func TestEscapedTextComesBackWholeAndRefersToNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		letters := make([]byte, random.IntN(8))
		for i := range letters {
			letters[i] = "$$()A"[random.IntN(5)]
		}
		text := string(letters)
		if escaped := Escape(text); Unescape(escaped) != text || References(escaped) != nil {
			t.Fatalf("%q became %q", text, escaped)
		}
	}
}
