package config_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/manifest"
)

func layeredValues() config.Config {
	return config.Config{
		Values: sources{
			source("first", "own: {kept: 1, changed: 1, removed: 1}\nlist: [1, 2]\nruntimeClassName: 1.0"),
			source("empty", ""),
			source("second", "own: {changed: 2, removed: null}\nlist: [3]\npolicy: {Strict: 'yes'}"),
		},
		Set:       []string{"number=1", "text=1"},
		SetString: []string{"text=2"},
	}
}

func TestReadValuesMergesAsHelmDoes(t *testing.T) {
	values, findings := layeredValues().ReadValues()
	expectFinding(t, findings, "")
	want := manifest.Object{
		"own":              manifest.Object{"kept": 1.0, "changed": 2.0},
		"list":             []any{3.0},
		"runtimeClassName": "1.0",
		"policy":           manifest.Object{"strict": true},
		"number":           int64(1),
		"text":             "2",
	}
	if diff := cmp.Diff(want, values.Data); diff != "" {
		t.Error(diff)
	}
}

func TestLocateFindsTheLastFileThatSetsAValue(t *testing.T) {
	values, _ := layeredValues().ReadValues()
	for path, want := range map[string]string{"own kept": "first:1:13", "own changed": "second:1:16", "number": ""} {
		if got := values.Locate(strings.Fields(path)).String(); got != want {
			t.Errorf("%s: got %q, want %q", path, got, want)
		}
	}
}

func TestReadValuesReportsAndLeavesOutWhatIsWrong(t *testing.T) {
	tests := []struct{ file, set, want string }{
		{"[]", "", "f:1:1: error: the values must be a map"},
		{"a: [", "", "not valid YAML"},
		{"volumes: 1", "", "f:1:10: error: volumes must be a list"},
		{"policy: {strikt: true}", "", `f:1:10: error: unknown key "policy.strikt"`},
		{"", "volumes=1", "error: volumes must be a list, not the number 1"},
		{"", "a", `error: --set "a": key "a" has no value`},
	}
	for _, tt := range tests {
		c := config.Config{Values: sources{source("f", tt.file)}, Set: strings.Fields(tt.set)}
		values, findings := c.ReadValues()
		expectFinding(t, findings, tt.want)
		if len(values.Data) > 0 {
			t.Errorf("%s: %v is left", tt.want, values.Data)
		}
	}
}
