package config_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
)

type (
	data    = map[string]string
	sources = []document.Source
)

func TestFromDataTakesEachPartByItsKey(t *testing.T) {
	tests := []struct {
		name          string
		data          data
		want, finding string
	}{
		{
			"every part",
			data{"config-templates": "a", "config-sandbox-template": "b", "config-values": "c"},
			"config-templates config-sandbox-template config-values",
			"",
		},
		{"policies", data{"b.rego": "b", "a.rego": "a"}, builtIn + " a.rego=a.rego b.rego=b.rego", ""},
		{"a blank part", data{"config-templates": " \n"}, builtIn, ""},
		{"another key", data{"other": "a"}, builtIn, `warning: the ConfigMap's key "other" is not used`},
		{"a part at the limit", data{"config-values": strings.Repeat("a", 1<<20)}, builtIn + " config-values", ""},
		{"a part past the limit", data{"config-values": strings.Repeat("a", 1<<20+1)}, builtIn, "limit of 1 MiB"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			c, findings := config.FromData(tt.data)
			expectFinding(t, findings, tt.finding)
			if got := names(c); got != tt.want {
				t.Errorf("got %s, want %s", got, tt.want)
			}
		})
	}
}

func TestDataKeepsTextAsWrittenWhereItCan(t *testing.T) {
	values := source("values.yaml", "a: 1 # one\r\n")
	half := strings.Repeat("a", 1<<19)
	tests := []struct {
		name    string
		config  config.Config
		want    data
		finding string
	}{
		{"no values", config.Config{}, data{}, ""},
		{"one values file", config.Config{Values: sources{values}}, data{"config-values": "a: 1 # one\n"}, ""},
		{"two values files", config.Config{Values: sources{values, values}}, data{"config-values": "a: 1\n"}, ""},
		{
			"a file and a flag",
			config.Config{Values: sources{values}, SetString: []string{"b=2"}},
			data{"config-values": "a: 1\nb: \"2\"\n"},
			"",
		},
		{"a bad flag", config.Config{Set: []string{"b"}}, data{}, `--set "b"`},
		{
			"policies",
			config.Config{Policies: sources{source("dir/a.rego", "a"), {Key: "b/c d.rego", Data: []byte("b")}}},
			data{"a.rego": "a", "b_c_d.rego": "b"},
			"",
		},
		{
			"two policies of one name",
			config.Config{Policies: sources{source("x/a.rego", "x"), source("y/a.rego", "y")}},
			data{"a.rego": "x"},
			"y/a.rego: error: two policies are named a.rego",
		},
		{"bytes that are not text", config.Config{Policies: sources{source("a.rego", "\xe9")}}, data{}, "[encoding]"},
		{
			"parts that are too large together",
			config.Config{Policies: sources{source("a.rego", half), source("b.rego", half+"a")}},
			data{"a.rego": half, "b.rego": half + "a"},
			"limit of 1 MiB",
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			tt.config.Templates = source("templates.json", "")
			tt.want["config-templates"] = ""
			tt.want["config-sandbox-template"] = ""
			got, findings := tt.config.Data()
			expectFinding(t, findings, tt.finding)
			if diff := cmp.Diff(tt.want, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestRevisionDependsOnlyOnTheContent(t *testing.T) {
	const empty = "44136fa355b3678a"
	if got := config.Revision(nil); got != empty {
		t.Errorf("no data gives %s", got)
	}
	if config.Revision(data{"a": "1"}) == config.Revision(data{"a": "2"}) {
		t.Error("different data gives one revision")
	}
}

func TestKeepForeignCopiesOnlyOthersKeys(t *testing.T) {
	got := data{"config-values": "new"}
	config.KeepForeign(got, data{
		"config-templates":        "old",
		"config-sandbox-template": "old",
		"config-values":           "old",
		"a.rego":                  "old",
		"other":                   "old",
	})
	if diff := cmp.Diff(data{"config-values": "new", "other": "old"}, got); diff != "" {
		t.Error(diff)
	}
}

func TestOnlyHelmsLabelMeansThatHelmOwnsIt(t *testing.T) {
	for manager, want := range map[string]bool{"Helm": true, "kustomize": false, "": false} {
		if got := config.OwnedByHelm(data{"app.kubernetes.io/managed-by": manager}); got != want {
			t.Errorf("%q: got %t", manager, got)
		}
	}
}

func TestAddPoliciesSkipsContentThatIsAlreadyThere(t *testing.T) {
	c := config.Config{Policies: sources{source("a", "one")}}
	c.AddPolicies(sources{source("b", "one"), source("a", "two")})
	if diff := cmp.Diff(sources{source("a", "one"), source("a", "two")}, c.Policies); diff != "" {
		t.Error(diff)
	}
}
