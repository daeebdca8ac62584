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

func TestEveryDoorGivesTheGoldenResult(t *testing.T) {
	configure(t)
	paths, err := filepath.Glob(Path("testdata", "golden", "*.txtar"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no golden cases: %v", err)
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".txtar")
		t.Run(name, func(t *testing.T) {
			common := []string{"--config", Path("testdata", "config"), "-n", Sandboxes, "--user", "admin"}
			files := readCase(t, path)
			expanded := Command{Stdin: files["stub.yaml"]}.Run(Plugin(), append([]string{"expand"}, common...)...)
			if *update {
				files = writeCase(t, path, expanded)
			}
			if diff := cmp.Diff([]string{files["want.yaml"], files["findings"]}, []string{expanded.Stdout, messages(expanded.Stderr)}); diff != "" {
				t.Fatalf("expand (-want +got):\n%s", diff)
			}
			admitted := dryRun(files["stub.yaml"])
			for line := range strings.Lines(files["findings"]) {
				_, message, _ := strings.Cut(strings.TrimSpace(line), ": ")
				Contains(t, admitted.Stderr, message)
			}
			flags, renders := files["flags"]
			rendered := Command{}.Run(Plugin(), slices.Concat([]string{"render", "--name", name}, common, strings.FieldsFunc(flags, func(r rune) bool { return r == '\n' }))...)
			if files["want.yaml"] == "" {
				if expanded.Code != 1 || admitted.Code == 0 || renders && (rendered.Code != 1 || messages(rendered.Stderr) != files["findings"]) {
					t.Fatalf("want a refusal at each door, got\n%s\n%s\n%s", expanded, admitted, rendered)
				}
				return
			}
			want := essence(t, files["want.yaml"])
			if renders {
				same(t, "render", want, essence(t, rendered.OK(t)))
			}
			// Sent without our annotations, it gets the API server's defaults and nothing else.
			same(t, "the API server", essence(t, dryRun(string(manifest.JSON(want))).OK(t)), essence(t, admitted.OK(t)))
			same(t, "the API server, given expand's output", essence(t, admitted.Stdout), essence(t, dryRun(expanded.Stdout).OK(t)))
			again := Command{Stdin: expanded.Stdout}.Run(Plugin(), append([]string{"expand"}, common...)...)
			same(t, "a second expand", expanded.Stdout, again.OK(t))
		})
	}
}

func same[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// essence drops what only one door adds.
func essence(t *testing.T, text string) manifest.Object {
	t.Helper()
	var object manifest.Object
	Must(t, yaml.Unmarshal([]byte(text), &object))
	delete(object, "status")
	for _, key := range []string{"uid", "creationTimestamp", "generation"} {
		delete(manifest.Map(object, "metadata"), key)
	}
	maps.DeleteFunc(manifest.Map(object, "metadata", "annotations"), func(key string, _ any) bool { return strings.Contains(key, "helm-sandbox/") })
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
	archive.Files = append(slices.DeleteFunc(archive.Files, func(f txtar.File) bool { return f.Name == "want.yaml" || f.Name == "findings" }),
		txtar.File{Name: "findings", Data: []byte(messages(got.Stderr))}, txtar.File{Name: "want.yaml", Data: []byte(got.Stdout)})
	Must(t, os.WriteFile(path, txtar.Format(archive), 0o600))
	return readCase(t, path)
}
