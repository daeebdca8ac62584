package expand

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	appsv1 "k8s.io/api/apps/v1"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/stub"
)

// pythonStub ends in its annotations, so that a test can add more.
const pythonStub = `apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: box
  annotations:
    helm-sandbox/template: python
`

func newExpander(t *testing.T) *Expander {
	t.Helper()
	eng, findings := engine.Compile(config.Default(), engine.OptionsFromEnv(func(string) string { return "" }))
	if eng == nil {
		t.Fatal(findings.Err())
	}
	return &Expander{Engine: eng, Caller: stub.Caller{Namespace: "red"}}
}

func run(t *testing.T, x *Expander, input io.Reader) (string, finding.List) {
	t.Helper()
	var out strings.Builder
	var findings finding.List
	collect := func(more finding.List) { findings = append(findings, more...) }
	accepted, err := x.Run(document.Split("in", input), &out, collect)
	if err != nil || accepted == findings.Failed() {
		t.Fatalf("got %t and %v, with the findings %v", accepted, err, findings)
	}
	return out.String(), findings
}

// runJSON returns the items of the List that the input gives.
func runJSON(t *testing.T, x *Expander, input string) []appsv1.ReplicaSet {
	t.Helper()
	x.JSON = true
	out, findings := run(t, x, strings.NewReader(input))
	var list appsv1.ReplicaSetList
	if err := json.Unmarshal([]byte(out), &list); err != nil || list.Kind != "List" {
		t.Fatalf("got %v and %v from:\n%s", err, findings, out)
	}
	return list.Items
}

func TestOtherDocumentsPassThroughUnchangedAndInOrder(t *testing.T) {
	var documents []string
	for i := range 300 {
		documents = append(documents, fmt.Sprintf("kind:   Other # as typed\ntwice: %d\ntwice: 0\n", i))
	}
	input := strings.Join(documents, "---\n")
	out, findings := run(t, newExpander(t), strings.NewReader(input))
	if out != input || len(findings) > 0 {
		t.Errorf("got %v and:\n%.300s", findings, out)
	}
}

func TestAnExpandedStubKeepsItsLeadingComments(t *testing.T) {
	out, _ := run(t, newExpander(t), strings.NewReader("# Source: a.yaml\n"+pythonStub+"# last\n"))
	if !strings.HasPrefix(out, "# Source: a.yaml\napiVersion:") || !strings.Contains(out, "python:3.11-slim") {
		t.Errorf("got:\n%s", out)
	}
}

func TestJSONIsOneListOfTheObjectsInDocumentsAndLists(t *testing.T) {
	items := runJSON(t, newExpander(t), `kind: First
---
# Only a comment.
---
kind: List
items:
- {apiVersion: apps/v1, kind: ReplicaSet, metadata: {name: a, annotations: {helm-sandbox/template: python}}}
- {kind: Third}
---
kind: Fourth
items: [{kind: NotAnObjectOfItsOwn}]
`)
	var kinds []string
	for i := range items {
		kinds = append(kinds, items[i].Kind)
	}
	if want := []string{"First", "ReplicaSet", "Third", "Fourth"}; !slices.Equal(kinds, want) {
		t.Fatalf("got %q, want %q", kinds, want)
	}
	if containers := items[1].Spec.Template.Spec.Containers; len(containers) != 1 {
		t.Errorf("the stub in the List was not expanded: %v", containers)
	}
}

func TestTheCallersNamespaceIsWrittenOnlyOnRequest(t *testing.T) {
	for _, tc := range []struct {
		setNamespace bool
		extra        string
		want         string
	}{
		{false, "", ""},
		{true, "", "red"},
		{true, "  namespace: blue\n", "blue"},
	} {
		x := newExpander(t)
		x.SetNamespace = tc.setNamespace
		if got := runJSON(t, x, pythonStub+tc.extra)[0].Namespace; got != tc.want {
			t.Errorf("%+v: got %q", tc, got)
		}
	}
}

func TestFindingsAreLocatedAndAnErrorHoldsBackAllOutput(t *testing.T) {
	unknownTemplate := strings.Replace(pythonStub, "python", "absent", 1)
	for _, tc := range []struct {
		name  string
		input string
		// want is the severity and line of each finding.
		want []string
		hint string
	}{
		{"a bare number", pythonStub + "    helm-sandbox/port: 80\n", []string{"warning 7"}, `write "80"`},
		{"a bare number elsewhere", pythonStub + "    other: 80\n", []string{"error 7"}, ""},
		{"a map", pythonStub + "    helm-sandbox/env: {A: b}\n", []string{"error 7"}, "'helm-sandbox/env: |'"},
		{"an unknown field", pythonStub + "spec: {future: 1}\n", []string{"warning 7"}, ""},
		{"a patch's directive", pythonStub + "spec: {$patch: replace}\n", []string{"error 7"}, ""},
		{"a repeated key", pythonStub + "  name: again\n", []string{"error 7"}, ""},
		{"not YAML", "a: b: c\n", []string{"error 1"}, ""},
		{"not an object", "- a\n", []string{"error 1"}, "--templates"},
		{"a good stub first", pythonStub + "---\n" + unknownTemplate, []string{"error 13"}, ""},
		{"a good stub last", "- a\n---\n- b\n---\n" + pythonStub, []string{"error 1", "error 3"}, ""},
	} {
		t.Run(tc.name, func(t *testing.T) {
			out, findings := run(t, newExpander(t), strings.NewReader(tc.input))
			var got []string
			for _, f := range findings {
				got = append(got, fmt.Sprint(f.Severity, " ", f.Line))
			}
			if !slices.Equal(got, tc.want) || !strings.Contains(findings[0].Hint, tc.hint) {
				t.Errorf("got %v, want %q with the hint %q", findings, tc.want, tc.hint)
			}
			if findings.Failed() != (out == "") {
				t.Errorf("got %v and the output %q", findings, out)
			}
		})
	}
}

func TestInputThatCannotBeReadIsRefused(t *testing.T) {
	out, findings := run(t, newExpander(t), iotest.ErrReader(errors.New("broken pipe")))
	if out != "" || !strings.Contains(findings.Summary(), "broken pipe") {
		t.Errorf("got %v and the output %q", findings, out)
	}
}
