package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

func TestWhatAChildInherits(t *testing.T) {
	const dynamic = "type: dynamic, pattern: a, examples: {a: b}"
	for _, tc := range []struct{ parent, child, field, want string }{
		{"image: a", "", "image", `"a"`},
		{"image: a", "image: b", "image", `"b"`},
		{"args: [a]", "args: [b]", "args", `["b"]`},
		{"envVars: {A: a, B: a}", "envVars: {B: b}", "envVars", `{"A":"a","B":"b"}`},
		{"metadata: {a: a}", "metadata: {b: b}", "metadata", `{"a":"a","b":"b"}`},
		{"resources: {cpu: 1}", "resources: {memory: 1Gi}", "resources", `{"cpu":"1","memory":"1Gi"}`},
		{"network: {mode: block-all, allowCidrs: [a]}", "network: {mode: allow-all}", "network", `{"mode":"allow-all"}`},
		{"pool: {size: 1}", "", "pool", `null`},
		{"pool: {size: 1}", "pool: {maxIdle: 2}", "pool", `{"maxIdle":2}`},
		{dynamic, "", "pattern", `"a"`},
		{dynamic, "", "examples", `{"a":"b"}`},
		{dynamic, "image: c", "examples", `null`},
		{dynamic, "pattern: c", "examples", `null`},
		{dynamic, "type: static", "examples", `null`},
		{dynamic, "type: static", "pattern", `null`},
	} {
		c := mustRead(t, fmt.Sprintf("- {name: child, templateRef: parent, %s}\n- {name: parent, %s}", tc.child, tc.parent))
		if got := string(manifest.JSON(c.Named("child").Data[tc.field])); got != tc.want {
			t.Errorf("{%s} below {%s}: %s is %s, want %s", tc.child, tc.parent, tc.field, got, tc.want)
		}
	}
}

func TestInheritanceSpansGenerationsAndLeavesAncestorsAlone(t *testing.T) {
	c := mustRead(t, `- {name: a, image: x, envVars: {A: a}}
- {name: b, templateRef: a}
- {name: c, templateRef: b, port: 1, envVars: {C: c}}`)
	child := c.Named("c")
	if child.Image != "x" || len(child.EnvVars) != 2 {
		t.Errorf("the child is %+v", child.Template)
	}
	if got := string(manifest.JSON(c.Named("a").Data["envVars"])); got != `{"A":"a"}` {
		t.Errorf("the ancestor's variables became %s", got)
	}
	if lineage := child.Lineage(); len(lineage) != 3 || lineage[0].Name != "a" || lineage[2] != child {
		t.Errorf("the lineage is %v", lineage)
	}
	for field, want := range map[string]int{"image": 1, "port": 3, "cmd": 3} {
		if got := child.Locate(finding.Path{field}).Line; got != want {
			t.Errorf("%s is on line %d, want %d", field, got, want)
		}
	}
}

func TestAnEntryCanInheritFromASharedCatalogue(t *testing.T) {
	shared := mustRead(t, "[{name: base, image: x}]")
	src := document.Source{Name: "own.yaml", Data: []byte("[{name: own, templateRef: base}]")}
	c, findings := catalog.ReadBeside(src, shared)
	if findings != nil {
		t.Fatal(findings)
	}
	if got := c.Named("own").Image; got != "x" || c.Named("base") != nil {
		t.Errorf("got the image %q, and the entries %v", got, c.Entries)
	}
}

func TestABrokenChainOfReferencesIsReported(t *testing.T) {
	var long strings.Builder
	for i := range 101 {
		fmt.Fprintf(&long, "- {name: t%d, templateRef: t%d}\n", i, i+1)
	}
	long.WriteString("- {name: t101}")
	for _, tc := range []struct {
		text, want string
		count      int
	}{
		{"[{name: a, templateRef: a}]", "1:25: error: templateRef goes round: a → a [template-ref]", 1},
		{"[{name: a, templateRef: b}, {name: b, templateRef: a}]", "goes round: a → b → a", 2},
		{"[{name: a, templateRef: bases}, {name: base}]", `no template: a → bases [template-ref] (did you mean "base"?)`, 1},
		{long.String(), "nests deeper than the limit of 100: t0 → t1", 1},
	} {
		_, findings := read("t.yaml", tc.text)
		if len(findings) != tc.count || !strings.Contains(findings[0].Brief(), tc.want) {
			t.Errorf("%.60s\n got %v\nwant %s", tc.text, findings.Err(), tc.want)
		}
	}
}
