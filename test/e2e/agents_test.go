//go:build e2e && lab

package e2e

import (
	"regexp"
	"strconv"
	"testing"

	. "helm-sandbox/test/harness"
)

var printsComment = regexp.MustCompile(`// prints (.+)`)

// matches returns the first group of each match, and fails the test if there is none.
func matches(t *testing.T, pattern *regexp.Regexp, text string) (groups []string) {
	t.Helper()
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	if len(groups) == 0 {
		t.Fatalf("nothing matches %s in:\n%s", pattern, text)
	}
	return groups
}

func codeBlocks(t *testing.T, page, language string) []string {
	t.Helper()
	return matches(t, regexp.MustCompile("(?s)```"+language+"\n(.*?)```"), page)
}

func TestTheExamplesForAgentDevelopersRun(t *testing.T) {
	page := Read(t, Path("docs", "agents.md"))
	// The lab cannot pull the image of the default catalogue's base.
	configure(t, catalogue(append(codeBlocks(t, page, "json"), workspace("base", debian, ""))...))
	api := replicas(t)
	for i, example := range codeBlocks(t, page, "js") {
		t.Run(strconv.Itoa(i+1), func(t *testing.T) {
			t.Parallel()
			command := Command{Dir: "clients", Stdin: example, Env: clientEnv(t, api[i%2])}
			printed := command.Run("node", "--input-type=module").OK(t)
			Contains(t, printed, matches(t, printsComment, example)...)
		})
	}
}
