package render

import (
	"runtime"
	"strings"
	"testing"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

func TestALargeOutputLetsGoOfItsTreeAndStillLocatesItsFields(t *testing.T) {
	text := "# " + strings.Repeat("x", maxCachedTextSize) + "\nmetadata:\n  name: box\n"
	template, findings := Compile(document.Source{Name: "sandbox.yaml", Data: []byte(text)}, nil)
	if findings != nil {
		t.Fatal(findings)
	}
	out, findings := template.Render(&sandbox.Sandbox{}, "{}", "ns")
	if findings != nil {
		t.Fatal(findings)
	}
	runtime.GC()
	if out.parsed.Value() != nil {
		t.Error("the tree is still in memory")
	}
	if at := out.Locate(finding.Path{"metadata", "name"}); at.Line != 3 || at.Column != 9 {
		t.Errorf("the name is at %d:%d", at.Line, at.Column)
	}
}
