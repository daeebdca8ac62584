package policy

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
)

func TestCoverageListsEachDefinitionThatGaveNoFinding(t *testing.T) {
	for name, tc := range map[string]struct {
		rules string
		want  []string
	}{
		"two of one name":   {"deny contains \"a\" if input.yes\ndeny contains \"a\" if input.no", []string{"deny:3"}},
		"a name of its own": {`warn contains r if { input.no; r := {"rule": "mine", "msg": "m"} }`, []string{"mine:2"}},
		"the older syntax":  {"deny[m] { input.yes; m := 1 }\nwarn[m] { input.no; m := 1 }", []string{"warn:3"}},
		"a map of messages": {"deny[\"a\"] if input.yes\ndeny[\"b\"] if input.no", []string{"deny:3"}},
		"a comprehension":   {"deny := [1 | input.no]\nwarn := [1 | input.yes]", []string{"deny:2"}},
		"a default":         {"default deny := false\ndeny if input.no", []string{"deny:3"}},
		"an else branch":    {"deny := \"a\" if input.no\nelse := \"b\" if input.yes", nil},
		"a helper":          {"helper if input.no\ndeny contains \"a\" if not helper", nil},
	} {
		t.Run(name, func(t *testing.T) {
			src := document.Source{Name: "a.rego", Data: []byte("package sandbox.admission\n" + tc.rules)}
			values, _ := config.Default().ReadValues()
			set, findings := Compile([]document.Source{src}, values)
			if findings.Failed() {
				t.Fatal(findings)
			}
			traced, coverage := set.WithCoverage()
			traced.Custom(Admission, map[string]bool{"yes": true})
			set.Custom(Admission, map[string]bool{"no": true}) // The original set records nothing.
			var got []string
			for _, rule := range coverage.Untriggered() {
				got = append(got, fmt.Sprintf("%s:%d", rule.Name, rule.Line))
			}
			if diff := cmp.Diff(tc.want, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}
