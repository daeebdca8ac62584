package plugin

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/version"
	"helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const testCatalog = `[
  {"name": "web", "description": "A web\nserver.", "image": "web:1", "port": 80, "pool": {"size": 2}},
  {"name": "lang", "description": "Any.", "type": "dynamic", "pattern": "^x-(?P<name>[a-z]+)-(?P<version>[0-9]+)$",
   "image": "<name>:<version>", "examples": {"x-go-1": "go:1"}}
]`

// enterFolder moves the test into a new folder with the given files, and clears the variables that commands read.
func enterFolder(t *testing.T, files map[string]string) {
	t.Chdir(harness.Folder(t, files))
	for _, pair := range os.Environ() {
		name, _, _ := strings.Cut(pair, "=")
		if strings.HasPrefix(name, "HELM_") || strings.HasPrefix(name, "SANDBOX_") || name == "CONFIGMAP_NAME" {
			t.Setenv(name, "")
		}
	}
}

// run runs a command line, whose arguments are separated by spaces, in the test's own process.
func run(t *testing.T, commandLine string) harness.Result {
	return runWithStdin(t, commandLine, "")
}

func runWithStdin(t *testing.T, commandLine, stdin string) harness.Result {
	var stdout, stderr strings.Builder
	root := newRootCommand()
	root.SetArgs(strings.Fields(commandLine))
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	code := execute(t.Context(), root)
	return harness.Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: code}
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestAWrongCallExitsWith2AndRefusedInputWith1(t *testing.T) {
	enterFolder(t, map[string]string{"empty.yaml": "", "bad/templates.json": "{"})
	for _, tc := range []struct {
		commandLine string
		code        int
		stderr      string
	}{
		{"absent", 2, "Run 'helm-sandbox --help' for usage."},
		{"list --absent", 2, "Run 'helm-sandbox list --help' for usage."},
		{"list extra", 2, `unknown command "extra"`},
		{"list -o yaml", 2, "use one of table, json"},
		{"list --config a --cluster", 2, "[cluster config] were all set"},
		{"lint a --config b", 2, `give the folder "a", or else --config or --cluster`},
		{"push a --cluster", 2, `give the folder "a"`},
		{"render --env A", 2, `--env takes KEY=VALUE, not "A"`},
		{"explain --metadata A", 2, `--metadata takes KEY=VALUE, not "A"`},
		{"checkpoint", 2, "create, list or delete"},
		{"checkpoint make", 2, `unknown command "make"`},
		{"checkpoint create pod/box", 2, `"pod/box" is not the name of a ReplicaSet`},
		{"checkpoint create box --name Big", 2, `--name "Big" is not a legal name`},
		{"checkpoint list --kubeconfig absent", 1, "error: reading the kubeconfig: "},
		{"render absent", 1, "[template-not-found]"},
		{"render python --memory lots", 1, "--memory"},
		{"list --config bad", 1, "bad/templates.json:1:"},
		{"list -f absent.yaml", 1, "absent.yaml: error: "},
		{"list --policy absent.rego", 1, "absent.rego: error: "},
		{"diff absent", 1, "absent: error: "},
		{"diff bad", 1, "bad/templates.json:1:"},
		{"expand absent.yaml", 1, "absent.yaml: error: "},
		{"import absent.yaml", 1, "absent.yaml: error: "},
		{"import empty.yaml", 1, "empty.yaml: error: it holds no template [file]"},
		{"push --kubeconfig absent", 1, "error: this folder holds no templates.json"},
		{"push bad --kubeconfig absent", 1, "bad/templates.json:1:"},
		{"status --kubeconfig absent", 1, "error: reading the kubeconfig: "},
		{"lint --cluster --kubeconfig absent", 1, "error: reading the kubeconfig: "},
	} {
		t.Run(tc.commandLine, func(t *testing.T) {
			result := run(t, tc.commandLine)
			harness.Contains(t, result.Stderr, tc.stderr)
			if result.Code != tc.code || result.Stdout != "" || strings.Contains(result.Stderr, "error: refused") {
				t.Errorf("want exit %d and only the cause, got %s", tc.code, result)
			}
		})
	}
}

func TestUnderHelmTheProgramIsCalledHelmSandbox(t *testing.T) {
	t.Setenv("HELM_PLUGIN_NAME", "sandbox")
	run(t, "list --absent").Refused(t, "Run 'helm sandbox list --help'")
}

func TestVersionPrintsTheRelease(t *testing.T) {
	wantText(t, run(t, "version").OK(t), "helm-sandbox "+version.Number+"\n")
}
