package integration

import (
	"flag"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/txtar"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

var update = flag.Bool("update", false, "rewrite the golden files from what expand prints")

func TestExpandRenderAndTheWebhookGiveTheGoldenResult(t *testing.T) {
	configure(t)
	paths, err := filepath.Glob(Path("testdata", "golden", "*.txtar"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no golden cases: %v", err)
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".txtar")
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			files := readCase(t, path)
			expanded := runPlugin(files["stub.yaml"], "expand")
			if *update {
				files = writeCase(t, path, expanded)
			}
			same(t, "expand", files["want.yaml"], expanded.Stdout)
			same(t, "expand's findings", files["findings"], messages(expanded.Stderr))
			checkRender(t, name, files)
			checkWebhook(t, files)
			if files["want.yaml"] == "" {
				same(t, "expand's exit code", 1, expanded.Code)
			} else {
				same(t, "a second expand", expanded.OK(t), runPlugin(expanded.Stdout, "expand").OK(t))
			}
		})
	}
}

func runPlugin(stdin string, args ...string) Result {
	common := []string{"--config", Path("testdata", "config"), "-n", Sandboxes, "--user", "admin"}
	return Command{Stdin: stdin}.Run(Plugin(), slices.Concat(args[:1], common, args[1:])...)
}

// checkRender runs render, if the case has flags that ask for the same sandbox as its stub.
func checkRender(t *testing.T, name string, files map[string]string) {
	flags, renders := files["flags"]
	if !renders {
		return
	}
	args := strings.FieldsFunc(flags, func(r rune) bool { return r == '\n' })
	rendered := runPlugin("", append([]string{"render", "--name", name}, args...)...)
	if files["want.yaml"] == "" {
		same(t, "render's exit code", 1, rendered.Code)
		same(t, "render's findings", files["findings"], messages(rendered.Stderr))
		return
	}
	same(t, "render", essence(t, files["want.yaml"]), essence(t, rendered.OK(t)))
}

func checkWebhook(t *testing.T, files map[string]string) {
	result := dryRun(t, files["stub.yaml"])
	for line := range strings.Lines(files["findings"]) {
		_, message, _ := strings.Cut(strings.TrimSpace(line), ": ")
		Contains(t, result.Stderr, message)
	}
	if files["want.yaml"] == "" {
		Contains(t, files["findings"], "error: ")
		result.Refused(t)
		return
	}
	got := essence(t, result.OK(t))
	// Sent without our annotations, it gets the API server's defaults and nothing else.
	withDefaults := admitted(t, string(manifest.JSON(essence(t, files["want.yaml"]))))
	same(t, "the API server", essence(t, withDefaults), got)
	same(t, "the API server, given expand's output", got, essence(t, admitted(t, files["want.yaml"])))
}

func same[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// essence drops what only the API server or only the plugin adds.
func essence(t *testing.T, text string) manifest.Object {
	t.Helper()
	var object manifest.Object
	Must(t, yaml.Unmarshal([]byte(text), &object))
	delete(object, "status")
	for _, key := range []string{"uid", "creationTimestamp", "generation", "managedFields"} {
		delete(manifest.Map(object, "metadata"), key)
	}
	annotations := manifest.Map(object, "metadata", "annotations")
	maps.DeleteFunc(annotations, func(key string, _ any) bool { return strings.Contains(key, "helm-sandbox/") })
	return object
}

// messages keeps each finding's first line, without its position.
func messages(stderr string) (lines string) {
	for line := range strings.Lines(stderr) {
		if at := max(strings.Index(line, "error: "), strings.Index(line, "warning: ")); at >= 0 && line[0] != ' ' {
			lines += line[at:]
		}
	}
	return lines
}

func readCase(t *testing.T, path string) map[string]string {
	files := map[string]string{}
	for _, file := range txtar.Parse([]byte(Read(t, path))).Files {
		files[file.Name] = string(file.Data)
	}
	return files
}

func writeCase(t *testing.T, path string, got Result) map[string]string {
	archive := txtar.Parse([]byte(Read(t, path)))
	isResult := func(f txtar.File) bool { return f.Name == "want.yaml" || f.Name == "findings" }
	archive.Files = append(slices.DeleteFunc(archive.Files, isResult),
		txtar.File{Name: "findings", Data: []byte(messages(got.Stderr))},
		txtar.File{Name: "want.yaml", Data: []byte(got.Stdout)})
	Must(t, os.WriteFile(path, txtar.Format(archive), 0o600))
	return readCase(t, path)
}
