package plugin

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	appsv1 "k8s.io/api/apps/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/test/harness"
)

func TestEachRequestFlagReachesTheSandbox(t *testing.T) {
	enterFolder(t, nil)
	const id = "0123456789abcdef0123456789abcdef"
	out := run(t, "render -o json --image a:1 --name box --id "+id+" --user ann --cmd sh --arg x,y --arg z "+
		"--env A=b=c --metadata k=v --port 81 --timeout 2m "+
		"--cpu 100m --cpu-limit 200m --memory 300Mi --memory-limit 400Mi").OK(t)
	var rs appsv1.ReplicaSet
	harness.Must(t, json.Unmarshal([]byte(out), &rs))
	var got apis.SandboxData
	harness.Must(t, json.Unmarshal([]byte(rs.Annotations[apis.AnnotationData]), &got))
	want := apis.SandboxData{
		Name:        "box",
		Template:    "custom",
		ID:          id,
		User:        "ann",
		Image:       "a:1",
		Cmd:         "sh",
		Args:        []string{"x,y", "z"},
		EnvVars:     map[string]string{"A": "b=c"},
		Metadata:    map[string]string{"k": "v"},
		Port:        81,
		Timeout:     120,
		CPU:         "100m",
		CPULimit:    "200m",
		Memory:      "300Mi",
		MemoryLimit: "400Mi",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestListAlignsOneLineForEachTemplate(t *testing.T) {
	enterFolder(t, map[string]string{"templates.json": testCatalog})
	wantText(t, run(t, "list").OK(t),
		`NAME  IMAGE             PORT  POOL  PATTERN                                   ENVD  DESCRIPTION
web   web:1             80    2     -                                         -     A web server.
lang  <name>:<version>  8080  -     ^x-(?P<name>[a-z]+)-(?P<version>[0-9]+)$  -     Any.
`)
}

func TestAPoolsSizeCountsItsSubsets(t *testing.T) {
	for text, want := range map[string]string{
		`{}`:                           "-",
		`{"size": 3}`:                  "3",
		`{"maxIdle": 4}`:               "0-4",
		`{"subsets": [{"size": 2}]}`:   "2",
		`{"minIdle": 1, "maxIdle": 4}`: "1-4",
		`{"minIdle": 1, "maxIdle": 4, "subsets": [{"size": 2}]}`: "3-6",
	} {
		var pool catalog.Pool
		harness.Must(t, json.Unmarshal([]byte(text), &pool))
		if got := describePoolSize(pool); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestExplainSaysHowARequestResolvesAndStarts(t *testing.T) {
	enterFolder(t, map[string]string{"templates.json": testCatalog})
	harness.Contains(t, run(t, "explain web").OK(t),
		"Defined at:  templates.json:2", "if a member of web is ready, and", "\"default\"\n\nFIELD ")
	harness.Contains(t, run(t, "explain x-go-7").OK(t),
		"Pattern:     ^x-", "Capture:     name = go\nCapture:     version = 7\n", "Start:       cold: ")
	harness.Contains(t, run(t, "explain web -o json").OK(t), `"warm": true`)
}

func TestCompletionOffersStaticTemplatesForTheFirstArgument(t *testing.T) {
	enterFolder(t, map[string]string{"templates.json": testCatalog})
	wantText(t, run(t, "__complete render w").OK(t), "web\tA web server.\n:4\n")
	wantText(t, run(t, "__complete render web w").OK(t), ":4\n")
}

func TestLintFailsOnAWarningOnlyWhenStrict(t *testing.T) {
	enterFolder(t, map[string]string{"a/templates.json": `[{"name": "a", "description": "A.", "image": "a:latest"}]`})
	for _, tc := range []struct {
		flags  string
		code   int
		stdout string
		stderr string
	}{
		{"", 0, ": warning: ", "0 errors, 1 warning\n"},
		{"--strict", 1, ": error: ", "1 error, 0 warnings\n"},
		{"-o json", 0, `"severity": "warning"`, ""},
		{"-o sarif", 0, `"level": "warning"`, ""},
		{"-o junit --strict", 1, `failures="1"`, ""},
		{"-o github", 0, "::warning file=a/templates.json,", ""},
	} {
		result := run(t, "lint a "+tc.flags)
		if result.Code != tc.code || !strings.Contains(result.Stdout, tc.stdout) || result.Stderr != tc.stderr {
			t.Errorf("%+v: got %s", tc, result)
		}
	}
}

func TestDiffAppliesFlagsToTheNewSideOnly(t *testing.T) {
	enterFolder(t, map[string]string{"templates.json": testCatalog})
	wantText(t, run(t, "diff . -o json").OK(t), "[]\n")
	harness.Contains(t, run(t, "diff . --set nodeSelector.pool=big").OK(t), "\n+        pool: big\n")
}

func TestExpandReadsFilesAndStdinInOrder(t *testing.T) {
	enterFolder(t, map[string]string{"a.yaml": "kind: A\n"})
	wantText(t, runWithStdin(t, "expand a.yaml - a.yaml", "kind: B\n").OK(t), "kind: A\n---\nkind: B\n---\nkind: A\n")
	out := runWithStdin(t, "expand -o json -n red --user ann", harness.Stub("box", "template=python")).OK(t)
	harness.Contains(t, out, `"namespace":"red"`, `"sbx-user":"ann"`)
}

func TestImportPrintsJSONOrYAML(t *testing.T) {
	input := harness.Read(t, harness.Path("examples", "import.yaml"))
	harness.Contains(t, runWithStdin(t, "import -", input).OK(t), `"name": "notebook"`)
	harness.Contains(t, runWithStdin(t, "import - -o yaml", input).OK(t), "name: notebook\n")
}

func TestInitWritesAStarterWithItsSchemas(t *testing.T) {
	enterFolder(t, nil)
	paths := run(t, "init new").OK(t)
	harness.Contains(t, paths, "new/sandbox.yaml\n", "new/templates.json\n", "new/schemas/templates.schema.json\n")
	for path := range strings.FieldsSeq(paths) {
		if harness.Read(t, path) == "" {
			t.Errorf("%s is empty", path)
		}
	}
}

func TestInitWritesNothingBesideAnExistingConfiguration(t *testing.T) {
	for _, name := range []string{"values.yaml", "templates.yaml", "templates.yml"} {
		enterFolder(t, map[string]string{name: "mine"})
		run(t, "init").Refused(t, name+" exists, so nothing was written")
		entries, err := os.ReadDir(".")
		harness.Must(t, err)
		if len(entries) != 1 || harness.Read(t, name) != "mine" {
			t.Errorf("%s: the folder now holds %v", name, entries)
		}
	}
}
