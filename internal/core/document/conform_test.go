package document_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/schemas"
)

func TestConformLetsTheSchemaSettleWhatTheFileLeavesOpen(t *testing.T) {
	tests := map[string]string{
		"NAME: 3.10":                       `{"name":"3.10"}`,
		"{name: a, port: ' 080'}":          `{"name":"a","port":80}`,
		"{name: a, port: 0x50}":            `{"name":"a","port":80}`,
		"{name: a, type: Dynamic}":         `{"name":"a","type":"dynamic"}`,
		"{name: a, noStartupProbe: 'YES'}": `{"name":"a","noStartupProbe":true}`,
		"{name: a, image: null}":           `{"name":"a"}`,
		"{name: a, args: [1.0, no]}":       `{"args":["1.0","no"],"name":"a"}`,
		"name: a\nenvVars:\n  A:\n  b: 1":  `{"envVars":{"A":"","b":"1"},"name":"a"}`,
		"{name: a, patch: {Spec: [1]}}":    `{"name":"a","patch":{"Spec":[1]}}`,
	}
	for text, want := range tests {
		doc := read(t, text)
		value, findings := doc.Conform(doc.Root, schemas.Template())
		if got := toJSON(t, value); got != want || findings != nil {
			t.Errorf("%s: got %s and %v, want %s", text, got, findings, want)
		}
	}
}

func TestConformReportsEachMistakeOnceAtItsPosition(t *testing.T) {
	tests := map[string]string{
		"nmae: a":              `f:1:1: error: unknown key "nmae" [unknown-key]`,
		"name: a\nName: b":     `f:2:1: error: key "Name" is repeated [repeated-key]`,
		"name: a\nport: web":   `f:2:7: error: port must be a whole number, not the text "web" [wrong-type]`,
		"name: a\nnetwork: {}": "f:2:1: error: network.mode is missing [missing-key]",
	}
	for text, want := range tests {
		doc := read(t, text)
		_, findings := doc.Conform(doc.Root, schemas.Template())
		if diff := cmp.Diff([]string{want}, lines(findings)); diff != "" {
			t.Errorf("%s: %s", text, diff)
		}
	}
}

func TestAnUnknownKeyIsRecordedWithItsLikelyMeaning(t *testing.T) {
	doc := read(t, "name: a\npool: {szie: 1, zzzzzzzz: 1}")
	_, findings := doc.Conform(doc.Root, schemas.Template())
	var got []string
	for _, f := range findings {
		got = append(got, f.Key.String()+"="+f.Suggestion)
	}
	if diff := cmp.Diff([]string{"pool.szie=size", "pool.zzzzzzzz="}, got); diff != "" {
		t.Error(diff)
	}
}

// validate checks a text's data, with none of Conform's leniency. It also returns what is left of the data.
func validate(t *testing.T, schema *schemas.Schema, text string, name ...string) (finding.List, string) {
	t.Helper()
	doc := read(t, text)
	value, _ := doc.Value(doc.Root)
	findings := document.Validate(schema, value, name...)
	return findings, toJSON(t, value)
}

func TestValidateWordsEachKindOfViolation(t *testing.T) {
	template := schemas.Template().Properties
	size := template["pool"].Properties["size"]
	severity := schemas.Values().Properties["policy"].Properties["severity"].Others.Schema
	tests := []struct {
		schema              *schemas.Schema
		text, rule, message string
	}{
		{size, "-1.5", "wrong-type", "this must be a whole number, not the number -1.5"},
		{size, "-1", "wrong-value", "this must be at least 0, not the number -1"},
		{size, "1000001", "wrong-value", "this must be at most 1000000, not the number 1000001"},
		{template["args"].Items, "{}", "wrong-type", "this must be text or a number or true or false, not a map"},
		{template["pool"].Properties["warmupCmd"], "null", "wrong-type", "this must be text or a list, not null"},
		{template["type"], "[]", "wrong-type", "this must be text, not a list"},
		{template["type"], "a", "wrong-value", `this must be one of static, dynamic, not the text "a"`},
		{severity, "true", "wrong-value", "this must be one of deny, warn, off, false, not the boolean true"},
		{template["name"], "''", "wrong-value", "this is empty"},
		{template["warmProcesses"].Items.Properties["command"], "[]", "wrong-value", "this is empty"},
		{template["pool"].Properties["startupTimeout"], "soon", "wrong-value", `this cannot be the text "soon"`},
		{schemas.Stub(), "other: 1", "wrong-type", "other must be text, not the number 1"},
	}
	for _, tt := range tests {
		findings, _ := validate(t, tt.schema, tt.text)
		if len(findings) != 1 || findings[0].Rule != tt.rule || findings[0].Message != tt.message {
			t.Errorf("got %v, want %s [%s]", findings, tt.message, tt.rule)
		}
	}
}

func TestValidateReportsInAFixedOrderAndDeletesWhatIsAtFault(t *testing.T) {
	findings, left := validate(t, schemas.Template(), `
zzz: 1
port: 80
pool: {size: -1, minIdle: 1}
args: [a, a, [], a, a, a, a, a, a, a, []]
warmProcesses: [{cwd: 1}]
`, "t")
	want := []string{
		"error: t.name is missing [missing-key]",
		"error: t.args[2] must be text or a number or true or false, not a list [wrong-type]",
		"error: t.args[10] must be text or a number or true or false, not a list [wrong-type]",
		"error: t.pool.size must be at least 0, not the number -1 [wrong-value]",
		"error: t.warmProcesses[0].name is missing [missing-key]",
		"error: t.warmProcesses[0].command is missing [missing-key]",
		"error: t.warmProcesses[0].cwd must be text, not the number 1 [wrong-type]",
		`error: unknown key "t.zzz" [unknown-key]`,
	}
	if diff := cmp.Diff(want, lines(findings)); diff != "" {
		t.Error(diff)
	}
	if left != `{"pool":{"minIdle":1},"port":80,"warmProcesses":[{}]}` {
		t.Errorf("%s is left", left)
	}
}

func TestAHintIsTheNearestDescription(t *testing.T) {
	network := schemas.Template().Properties["network"]
	findings, _ := validate(t, network, "allowCidrs: [1]", "network")
	var got []string
	for _, f := range findings {
		got = append(got, f.Path.String()+": "+f.Hint)
	}
	want := []string{
		"mode: add it. " + network.Properties["mode"].Description,
		"allowCidrs[0]: " + network.Properties["allowCidrs"].Description,
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
