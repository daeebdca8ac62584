package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

// runOnStack runs steps in a new shell, and then puts back the configuration, which they may have pushed over.
func runOnStack(t *testing.T, steps []Step) {
	t.Helper()
	stack := SharedStack(t)
	before, err := stack.CoreV1().ConfigMaps(System).Get(t.Context(), apis.DefaultConfigName, metav1.GetOptions{})
	Must(t, err)
	defer stack.Configure(t, before.Data)
	stack.NewShell(t).Run(t, steps)
}

// helpSection returns the text of a command's help between a heading and the subcommands or the flags.
func helpSection(t *testing.T, heading string, command ...string) string {
	t.Helper()
	help := Command{}.Run(Plugin(), append(command, "--help")...).OK(t)
	_, section, _ := strings.Cut(help, heading+":\n")
	section, _, _ = strings.Cut(section, "\nFlags:")
	section, _, _ = strings.Cut(section, "\nAvailable Commands:")
	if strings.TrimSpace(section) == "" {
		t.Fatalf("the help has no %s:\n%s", heading, help)
	}
	return section
}

func TestEveryCommandsExamplesRun(t *testing.T) {
	for line := range strings.Lines(helpSection(t, "Available Commands")) {
		name := strings.Fields(line)[0]
		if name == "help" || name == "completion" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			examples := helpSection(t, "Examples", name)
			Contains(t, examples, "helm sandbox "+name)
			runOnStack(t, exampleSteps(examples))
		})
	}
}

func exampleSteps(examples string) (steps []Step) {
	for line := range strings.Lines(strings.ReplaceAll(examples, "\\\n", "")) {
		command := strings.TrimSpace(line)
		if command != "" && !strings.HasPrefix(command, "#") {
			steps = append(steps, Step{Command: command + "\n"})
		}
	}
	return steps
}

func TestTheDocsTranscriptsHold(t *testing.T) {
	blocks := 0
	for _, page := range Pages(t) {
		transcripts, err := Transcripts(Read(t, page))
		if err != nil {
			t.Errorf("%s: %v", page, err)
		}
		for i, transcript := range transcripts {
			if transcript.NeedsPods {
				continue // test/e2e runs it.
			}
			blocks++
			name := fmt.Sprintf("%s/%d", filepath.Base(page), i+1)
			t.Run(name, func(t *testing.T) { runOnStack(t, transcript.Steps) })
		}
	}
	if blocks == 0 {
		t.Error("no transcripts were found")
	}
}

func TestTheDocsLinksLeadSomewhere(t *testing.T) {
	relativeLink := regexp.MustCompile(`\]\(([^):#]+)[)#]`)
	links := 0
	for _, page := range Pages(t) {
		for _, link := range relativeLink.FindAllStringSubmatch(Read(t, page), -1) {
			links++
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
				t.Errorf("%s: %v", filepath.Base(page), err)
			}
		}
	}
	if links == 0 {
		t.Error("no links were found")
	}
}
