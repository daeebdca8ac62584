package process

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"helm-sandbox/internal/pod/reaper"
)

const (
	// clientShell is what E2B's clients ask for, whatever the image.
	clientShell = "/bin/bash"
	// standardPath is a container's PATH if its image sets none.
	standardPath = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
)

// shells are tried in this order.
var shells = []string{clientShell, "/usr/bin/bash", "/usr/local/bin/bash", "/bin/sh", "sh"}

// adaptShell makes the clients' login shell work in any image. It leaves other commands alone.
func adaptShell(command reaper.Command) reaper.Command {
	if command.Args[0] != clientShell {
		return command
	}
	command.Args[0] = firstProgram(shells)

	path := command.Variables["PATH"]
	if isStandard(path) {
		return command
	}
	options := command.Args[1:]
	_, hasPrompt := command.Variables["PROMPT_COMMAND"]
	switch {
	case len(options) == 3 && options[0] == "-l" && options[1] == "-c":
		// The line's numbers stay as they were, since no line break is added.
		options[2] = restorePath(path) + "; " + options[2]
	case slices.Equal(options, []string{"-i", "-l"}) && !hasPrompt:
		const once = `[ "${_path_restored-}" ] || { _path_restored=1; export -n PROMPT_COMMAND; %s; }`
		command.Variables["PROMPT_COMMAND"] = fmt.Sprintf(once, restorePath(path))
	}
	return command
}

// firstProgram returns the first program that exists, or else the last, so that the error names it.
func firstProgram(programs []string) string {
	for _, program := range programs {
		if found, err := exec.LookPath(program); err == nil {
			return found
		}
	}
	return programs[len(programs)-1]
}

func isStandard(path string) bool {
	standard := filepath.SplitList(standardPath)
	for _, dir := range filepath.SplitList(path) {
		if !slices.Contains(standard, dir) {
			return false
		}
	}
	return true
}

// restorePath returns shell code that puts a PATH back in front if it was lost. On Debian and Alpine, /etc/profile
// replaces it, and a login shell would not find an image's own tools, such as /usr/local/go/bin/go.
func restorePath(path string) string {
	quoted := "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	return fmt.Sprintf(`case $PATH in *%[1]s*) ;; *) PATH=%[1]s:$PATH ;; esac`, quoted)
}
