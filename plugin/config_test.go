package plugin

import (
	"testing"

	"helm-sandbox/test/harness"
)

func TestAFlagBeatsANamedFolderWhichBeatsAVariable(t *testing.T) {
	catalogOf := func(name string) string { return `[{"name": "` + name + `", "image": "a:1"}]` }
	files := map[string]string{
		"templates.json":       catalogOf("here"),
		"named/templates.json": catalogOf("named"),
		"flag.json":            catalogOf("flag"),
		"variable.json":        catalogOf("variable"),
	}
	for _, tc := range []struct {
		flags    string
		variable string
		want     string
	}{
		{"", "", "here"},
		{"", "variable.json", "variable"},
		{"--config named", "variable.json", "named"},
		{"--templates flag.json", "variable.json", "flag"},
		{"--templates flag.json --config named", "", "flag"},
		{"--templates -", "", "piped"},
	} {
		t.Run(tc.want, func(t *testing.T) {
			enterFolder(t, files)
			t.Setenv("SANDBOX_TEMPLATES_CONFIG_FILE", tc.variable)
			result := runWithStdin(t, "list -o json "+tc.flags, catalogOf("piped"))
			harness.Contains(t, result.OK(t), `"name": "`+tc.want+`"`)
		})
	}
}

func TestValuesComeFromFilesAndFlags(t *testing.T) {
	enterFolder(t, map[string]string{"more.yaml": "nodeSelector: {a: file, b: file}"})
	out := run(t, "render python -o json -f more.yaml --set nodeSelector.b=flag --set-string nodeSelector.c=1").OK(t)
	harness.Contains(t, out, `"a": "file"`, `"b": "flag"`, `"c": "1"`)
}

func TestTheNamespaceComesFromTheFlagThenHelmThenTheEnvironment(t *testing.T) {
	enterFolder(t, nil)
	harness.Contains(t, run(t, "render python").OK(t), "namespace: default\n")
	t.Setenv("SANDBOX_NAMESPACE", "own")
	harness.Contains(t, run(t, "render python").OK(t), "namespace: own\n")
	t.Setenv("HELM_NAMESPACE", "helm")
	harness.Contains(t, run(t, "render python").OK(t), "namespace: helm\n")
	harness.Contains(t, run(t, "render python -n flag").OK(t), "namespace: flag\n")
}
