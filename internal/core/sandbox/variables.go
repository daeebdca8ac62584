package sandbox

import (
	"regexp"
	"strings"
)

// Kubernetes expands a container's variables, command and arguments: $(NAME) becomes that variable's value, and $$
// becomes $. A warm start hands variables over by another way, which has to give the same result.

// expansion matches what Kubernetes replaces, from left to right.
var expansion = regexp.MustCompile(`\$\$|\$\(([^)]*)\)`)

// Escape returns the value that Kubernetes expands to just this text.
func Escape(text string) string {
	if !expansion.MatchString(text) {
		return text
	}
	return strings.ReplaceAll(text, "$", "$$")
}

// Unescape returns what Kubernetes makes of a value, if none of its references names a variable.
func Unescape(value string) string {
	return expansion.ReplaceAllStringFunc(value, func(match string) string {
		if match == "$$" {
			return "$"
		}
		return match
	})
}

// References returns the names of the variables that Kubernetes looks for in a value.
func References(value string) []string {
	var names []string
	for _, match := range expansion.FindAllStringSubmatch(value, -1) {
		if match[1] != "" {
			names = append(names, match[1])
		}
	}
	return names
}
