package steps

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/moby/buildkit/frontend/dockerfile/shell"

	"helm-sandbox/internal/apis"
)

// defaultPath is what Docker gives an image that sets none.
const defaultPath = "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

// Reader reads the words of steps.
type Reader struct {
	// FromDockerfile says that quotes and backslashes are syntax. In an SDK's arguments they are text, except for
	// quotes around a whole word.
	FromDockerfile bool

	// keepUnset leaves unknown variables alone, for a check that does not know the base image.
	keepUnset bool
}

// AreFromDockerfile knows such steps by the two with which E2B's clients start every Dockerfile.
func AreFromDockerfile(all []apis.BuildStep) bool {
	return len(all) >= 2 && all[0].String() == "USER root" && all[1].String() == "WORKDIR /"
}

// Expand returns a step with the variables and the quotes in its words resolved. The variables are NAME=VALUE, and are
// those from before the step. A command is left to its shell, and a source to the client, which has read it.
func (r Reader) Expand(step apis.BuildStep, variables []string) (apis.BuildStep, error) {
	env := shell.EnvsFromSlice(append([]string{defaultPath}, variables...))
	step.Args = slices.Clone(step.Args)
	for i, word := range step.Args {
		if !isWord(step.Type, i) {
			continue
		}
		expanded, _, err := r.lexerFor(word).ProcessWord(word, env)
		if err != nil {
			return step, err
		}
		step.Args[i] = expanded
	}
	if r.keepUnset {
		return step, nil
	}
	return step, checkExpanded(step)
}

func isWord(stepType string, index int) bool {
	switch stepType {
	case Run:
		return index == 1
	case Copy:
		return index == 1 || index == 2
	case Env:
		return index%2 == 1
	}
	return true
}

func (r Reader) lexerFor(word string) *shell.Lex {
	lexer := shell.NewLex('\\')
	lexer.SkipUnsetEnv = r.keepUnset
	if !r.FromDockerfile && !isQuoted(word) {
		lexer.SkipProcessQuotes = true
		lexer.RawEscapes = true
	}
	return lexer
}

func isQuoted(word string) bool {
	return slices.ContainsFunc([]string{`"`, "'"}, func(quote string) bool {
		return strings.HasPrefix(word, quote) && strings.HasSuffix(word, quote) && strings.Count(word, quote) == 2
	})
}

func checkExpanded(step apis.BuildStep) error {
	owner := map[string]string{User: step.Arg(0), Run: step.Arg(1), Copy: step.Arg(2)}[step.Type]
	if !userAndGroup.MatchString(owner) {
		return fmt.Errorf("%q is not a user, or a user and a group", owner)
	}
	if Check(step) != nil {
		return fmt.Errorf("a word is empty once its variables are expanded: %s", step)
	}
	return nil
}

// ExecForm returns the arguments of a command that is written as a JSON list, or nil for a shell's line.
func ExecForm(command string) []string {
	var args []string
	if json.Unmarshal([]byte(command), &args) != nil || len(args) == 0 {
		return nil
	}
	return args
}

// WithVariables returns variables of the form NAME=VALUE, after an ENV step that has been expanded.
func WithVariables(variables []string, step apis.BuildStep) []string {
	variables = slices.Clone(variables)
	for pair := range slices.Chunk(step.Args, 2) {
		prefix := pair[0] + "="
		if i := slices.IndexFunc(variables, func(v string) bool { return strings.HasPrefix(v, prefix) }); i >= 0 {
			variables[i] = prefix + pair[1]
		} else {
			variables = append(variables, prefix+pair[1])
		}
	}
	return variables
}
