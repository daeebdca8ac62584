package cli

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif"
	"github.com/santhosh-tekuri/jsonschema/v6"

	. "helm-sandbox/test/harness"
)

// sarifSchema reads the standard's schema from the library, whose own check would judge what it
// wrote back, not what we wrote.
func sarifSchema(t *testing.T) *jsonschema.Schema {
	dir := Command{}.Run("go", "list", "-f", "{{.Dir}}", reflect.TypeFor[sarif.Report]().PkgPath()).OK(t)
	source := Read(t, filepath.Join(strings.TrimSpace(dir), "schema.go"))
	literal := source[strings.Index(source, "`")+1 : strings.LastIndex(source, "`")]
	doc, err := jsonschema.UnmarshalJSON(strings.NewReader(literal))
	Must(t, err)
	compiler := jsonschema.NewCompiler()
	Must(t, compiler.AddResource("sarif.json", doc))
	return compiler.MustCompile("sarif.json")
}

func TestSARIFIsValidAgainstItsSchema(t *testing.T) {
	schema := sarifSchema(t)
	dir := Folder(t, map[string]string{"a folder/templates.json": `[{"name": "A", "image": "a", "port": 0}]`})
	for args, results := range map[string]int{"a folder": 4, Path("examples", "ci-gate"): 0, "absent": 1} {
		text := Command{Dir: dir}.Run(Plugin(), "lint", args, "-o", "sarif").Stdout
		log, err := sarif.FromString(text)
		Must(t, err)
		raw, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
		Must(t, err)
		Must(t, schema.Validate(raw))
		if got := len(log.Runs[0].Results); got != results {
			t.Errorf("%s: %d results in\n%s", args, got, text)
		}
	}
}

func TestFindingsAreInColourOnlyOnATerminal(t *testing.T) {
	env := []string{"TERM=xterm", "NO_COLOR="}
	Contains(t, Command{Env: env}.Run("script", "-qec", Plugin()+" lint", "/dev/null").OK(t), "\x1b[1;33mwarning:")
	if piped := (Command{Env: env}).Run(Plugin(), "lint").OK(t); strings.Contains(piped, "\x1b") {
		t.Errorf("colour in a pipe: %q", piped)
	}
}
