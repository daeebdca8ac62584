package steps

import (
	"regexp"

	"github.com/moby/buildkit/frontend/dockerfile/shell"

	"helm-sandbox/internal/apis"
)

// word matches what the clients' quoting gives for one argument.
const word = `((?:'[^']*'|"'"|[-\w@%+=:,./])+)`

// readyChecks are the lines that the clients' waitForPort, waitForURL and waitForProcess give.
var readyChecks = []struct {
	kind string
	line *regexp.Regexp
}{
	{apis.CheckPort, regexp.MustCompile(`^\[ -n "\$\(ss -Htuln sport = :(\d+)\)" \]$`)},
	{apis.CheckPort, regexp.MustCompile(`^ss -tuln \| grep :(\d+)$`)},
	{apis.CheckURL, regexp.MustCompile(`^curl -s -o /dev/null -w "%\{http_code\}" ` + word + ` \| grep -q "(\d+)"$`)},
	{apis.CheckProcess, regexp.MustCompile(`^pgrep ` + word + ` > /dev/null$`)},
}

// ReadyCheck returns a command that does what one of the clients' ready commands does, in an image that lacks ss, curl
// and pgrep. It returns nil for any other line.
func ReadyCheck(line string) []string {
	for _, check := range readyChecks {
		match := check.line.FindStringSubmatch(line)
		if match == nil {
			continue
		}
		command := []string{apis.InitProgram, "check", check.kind}
		for _, quoted := range match[1:] {
			arg, _, _ := shell.NewLex('\\').ProcessWord(quoted, shell.EnvsFromSlice(nil)) // Its quotes are in pairs.
			command = append(command, arg)
		}
		return command
	}
	return nil
}
