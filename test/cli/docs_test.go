package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "helm-sandbox/test/harness"
)

// shell runs a script in a folder that holds only the examples, where "helm sandbox" is the plugin.
func shell(t *testing.T, script string) {
	t.Helper()
	dir := t.TempDir()
	Must(t, os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(Path("examples"))))
	path := strings.Join([]string{filepath.Dir(Plugin()), Tools(), os.Getenv("PATH")}, string(filepath.ListSeparator))
	Command{Dir: dir, Env: []string{"PATH=" + path}}.Run("bash", "-euo", "pipefail", "-c", strings.ReplaceAll(script, "helm sandbox ", "helm-sandbox ")).OK(t)
}

// needsCluster matches the examples that test/integration and test/e2e cover instead.
var needsCluster = regexp.MustCompile(`(?m)^.*(kubectl|--cluster|sandbox (push|status|diff cluster)).*$`)

func TestEveryCommandsExamplesRun(t *testing.T) {
	_, commands, _ := strings.Cut(Command{}.Run(Plugin(), "--help").OK(t), "Available Commands:\n")
	commands, _, _ = strings.Cut(commands, "\n\n")
	for line := range strings.Lines(commands) {
		if name := strings.Fields(line)[0]; name != "help" && name != "completion" {
			t.Run(name, func(t *testing.T) {
				_, examples, found := strings.Cut(Command{}.Run(Plugin(), name, "--help").OK(t), "Examples:\n")
				if !found {
					t.Fatal("the help has no examples")
				}
				examples, _, _ = strings.Cut(examples, "\nFlags:")
				shell(t, needsCluster.ReplaceAllString(examples, ""))
			})
		}
	}
}

func pages(t *testing.T) []string {
	paths, err := filepath.Glob(Path("docs", "*.md"))
	Must(t, err)
	return append(paths, Path("README.md"))
}

// A console block is a transcript: its commands run, and must print its other lines.
func TestTheDocsTranscriptsHold(t *testing.T) {
	blocks := 0
	for _, page := range pages(t) {
		for _, block := range regexp.MustCompile("(?s)```console\n(.*?)```").FindAllStringSubmatch(Read(t, page), -1) {
			blocks++
			script := "out=\n"
			for line := range strings.Lines(block[1]) {
				if command, ok := strings.CutPrefix(line, "$ "); ok {
					// A command that is shown to fail says so in a comment.
					code := "0"
					if strings.HasSuffix(command, "# exits 1\n") {
						code = "1"
					}
					script += "code=0; out=$({\n" + command + "} 2>&1) || code=$?; [ $code = " + code + " ] || { echo \"exit $code: $out\"; exit 1; }\n"
				} else if line = strings.TrimSpace(line); line != "" && line != "…" {
					quoted := "'" + strings.ReplaceAll(line, "'", `'\''`) + "'"
					script += "grep -qF -e " + quoted + " <<<\"$out\" || { echo no " + quoted + " in \"$out\"; exit 1; }\n"
				}
			}
			t.Run(filepath.Base(page), func(t *testing.T) { shell(t, script) })
		}
	}
	if blocks == 0 {
		t.Error("no transcripts were found")
	}
}

func TestTheDocsLinksLeadSomewhere(t *testing.T) {
	for _, page := range pages(t) {
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllStringSubmatch(Read(t, page), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
				t.Errorf("%s: %v", filepath.Base(page), err)
			}
		}
	}
}
