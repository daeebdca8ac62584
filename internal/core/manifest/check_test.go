package manifest_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/manifest"
)

func TestCheckReportsWrongTypesAndUnknownFields(t *testing.T) {
	tests := map[string]string{
		"{hostname: null, priority: 1, hostPID: true, overhead: {a: 1, b: 0.5, c: 1Gi}}": "",
		"containers: [{livenessProbe: {httpGet: {port: web}, tcpSocket: {port: 80}}}]":   "",
		"hostname: 1":           "hostname must be text, not the number 1 [wrong-type] (put it in quotes)",
		"hostname: []":          "hostname must be text, not a list [wrong-type] (write it as text)",
		"priority: 1.5":         "priority must be a whole number, not the number 1.5",
		"hostPID: 'no'":         `hostPID must be true or false, not the text "no"`,
		"overhead: {cpu: lots}": "overhead.cpu must be a quantity",
		"volumes: {}":           "volumes must be a list, not a map",
		"volumes: [{}, true]":   "volumes[1] must be a map, not the boolean true",
		"os: {nmae: {a: 1}}":    `unknown field os.nmae [unknown-field] (did you mean "name"?)`,
	}
	for text, want := range tests {
		findings := podSpecShape().Check(parse(t, text))
		wantCount := min(len(want), 1)
		if len(findings) != wantCount || !strings.Contains(findings.Summary(), want) {
			t.Errorf("%s: got %q, want %q", text, findings.Summary(), want)
		}
	}
}

func TestAnUnknownFieldIsRecordedWithItsLikelyMeaning(t *testing.T) {
	var got []string
	for _, f := range podSpecShape().Check(parse(t, "os: {nmae: a, zzzzzz: a}")).Sorted() {
		got = append(got, f.Key.String()+"="+f.Suggestion)
	}
	if diff := cmp.Diff([]string{"os.nmae=name", "os.zzzzzz="}, got); diff != "" {
		t.Error(diff)
	}
}

func TestShapesKnowWhichFieldsAreLabelValues(t *testing.T) {
	tests := map[string]bool{
		"metadata labels a":                         true,
		"metadata annotations a":                    false,
		"spec selector matchLabels a":               true,
		"spec selector matchExpressions 0 values 0": true,
		"spec selector matchExpressions 0 key":      false,
		"unknown labels a":                          false,
	}
	for path, want := range tests {
		shape := manifest.ReplicaSet
		for step := range strings.FieldsSeq(path) {
			shape = shape.Field(step)
		}
		if got := shape.IsLabel(); got != want {
			t.Errorf("%s: got %t", path, got)
		}
	}
}

const validReplicaSet = `
apiVersion: apps/v1
kind: ReplicaSet
metadata: {labels: {example.com/own: v}, annotations: {note: v}}
spec:
  selector: {matchLabels: {app: a}}
  template:
    metadata: {labels: {app: a, tier: web}}
    spec:
      restartPolicy: Always
      initContainers: [{name: setup, image: b}]
      containers: [{name: sandbox, image: c, volumeMounts: [{name: data}]}]
      volumes: [{name: data}]
`

func TestCheckReplicaSetFindsWhatTheAPIServerWouldRefuse(t *testing.T) {
	const (
		selector = "matchLabels: {app: a}"
		pod      = " spec.template.spec"
	)
	fullNote := "note: " + strings.Repeat("a", 256<<10-len("note"))
	tests := []struct{ name, from, to, want string }{
		{"another kind", "ReplicaSet", "Deployment", "not-a-replicaset kind"},
		{"another version", "apps/v1", "v1", "not-a-replicaset kind"},
		{"no selector", selector, "", "selector spec.selector"},
		{"another label's value", selector, "matchLabels: {app: b}", "selector spec.selector"},
		{"an absent label", selector, "matchLabels: {other: ''}", "selector spec.selector"},
		{"a matching expression", selector, "matchExpressions: [{key: app, operator: Exists}]", ""},
		{"a missing expression", selector, "matchExpressions: [{key: b, operator: Exists}]", "selector spec.selector"},
		{"a bad expression", selector, "matchExpressions: [{key: app, operator: Is}]", "selector spec.selector"},
		{"a bad label key", "example.com/own", "a b", "label metadata.labels.a b"},
		{"an empty label key", "example.com/own", "''", "label metadata.labels."},
		{"a bad label value", "web", "a b", "label spec.template.metadata.labels.tier"},
		{"annotations at the limit", "note: v", fullNote, ""},
		{"annotations past the limit", "note: v", fullNote + "a", "limit metadata.annotations"},
		{"no container", " containers:", " others:", "container" + pod},
		{"no restarts", "Always", "Never", "container" + pod + ".restartPolicy"},
		{"a bad name", "setup", "Setup", "container" + pod + ".initContainers[0].name"},
		{"a repeated name", "setup", "sandbox", "container" + pod + ".containers[0].name"},
		{"no image", "image: c,", "", "container" + pod + ".containers[0].image"},
		{"no volume", "volumes:", "others:", "mount-without-volume" + pod + ".containers[0].volumeMounts[0].name"},
	}
	for _, tt := range tests {
		var got []string
		for _, f := range manifest.CheckReplicaSet(parse(t, strings.Replace(validReplicaSet, tt.from, tt.to, 1))) {
			got = append(got, f.Rule+" "+f.Path.String())
		}
		if strings.Join(got, "; ") != tt.want {
			t.Errorf("%s: got %q, want %q", tt.name, got, tt.want)
		}
	}
}
