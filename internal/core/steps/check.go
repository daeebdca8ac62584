// Package steps reads the steps of a build as a Dockerfile means them.
//
// E2B's clients split a Dockerfile's lines at white space, and leave quotes and variables as they are. This package
// puts back what can be put back, refuses what has lost its meaning, and reads words with BuildKit's lexer.
package steps

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
)

// The types of a step.
const (
	Copy    = "COPY"
	Run     = "RUN"
	Env     = "ENV"
	Workdir = "WORKDIR"
	User    = "USER"
)

// These two match empty text too, since most steps may leave the argument out.
var (
	userAndGroup = regexp.MustCompile(`^(\w[-.\w]{0,31}(:\w[-.\w]{0,31})?)?$`)
	octalMode    = regexp.MustCompile(`^([0-7]{3,4})?$`)
)

// Check says what is wrong with the form of a step.
func Check(s apis.BuildStep) error {
	var (
		valid bool
		form  string
	)
	switch s.Type {
	case Copy:
		form = "[source, destination, user, octal mode], and a filesHash"
		valid = isValidCopy(s)
	case Run:
		form = "[command, user]"
		valid = len(s.Args) <= 2 && s.Arg(0) != "" && mayBeUser(s.Arg(1))
	case Workdir:
		form = "[path]"
		valid = len(s.Args) == 1 && s.Arg(0) != ""
	case User:
		form = "[user]"
		valid = len(s.Args) == 1 && s.Arg(0) != "" && mayBeUser(s.Arg(0))
	case Env:
		form = "[name, value, ...]"
		valid = isValidEnv(s)
	default:
		return fmt.Errorf("the type %q is not one of COPY, RUN, ENV, WORKDIR and USER", s.Type)
	}
	if !valid || strings.Contains(s.String(), "\x00") {
		return fmt.Errorf("%s takes %s", s.Type, form)
	}
	return nil
}

// mayBeUser leaves a word with variables or quotes to be judged once it is expanded.
func mayBeUser(word string) bool {
	return userAndGroup.MatchString(word) || strings.ContainsAny(word, `$"'`)
}

func isValidCopy(s apis.BuildStep) bool {
	if len(s.Args) > 4 || s.Arg(0) == "" || s.Arg(1) == "" {
		return false
	}
	return mayBeUser(s.Arg(2)) && octalMode.MatchString(s.Arg(3)) && apis.IsFilesHash(s.FilesHash)
}

func isValidEnv(s apis.BuildStep) bool {
	for pair := range slices.Chunk(s.Args, 2) {
		if len(pair) < 2 || pair[0] == "" || strings.ContainsAny(pair[0], "=\n") {
			return false
		}
	}
	return true
}
