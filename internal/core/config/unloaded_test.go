package config_test

import (
	"os"
	"strings"
	"testing"

	"helm-sandbox/internal/core/config"
)

func TestBothFoldersOfRulesAreReadAndOtherRulesAreNoticed(t *testing.T) {
	t.Chdir(t.TempDir())
	const files = "c/policies/a.rego c/policy/a.rego c/policies/b.REGO c/top.rego c/rules/given.rego elsewhere/a.rego " +
		"c/.git/a.rego c/vendor/a.rego c/other/templates.json c/other/policies/a.rego"
	for path := range strings.FieldsSeq(files) {
		write(t, path, path)
	}
	for link, target := range map[string]string{"c/policies/linked": "../../elsewhere", "c/loop": ".", "c/broken": "x"} {
		if err := os.Symlink(target, link); err != nil {
			t.Fatal(err)
		}
	}
	c, findings := config.Load("c")
	expectFinding(t, findings, "")
	if got, want := names(c), builtIn+" c/policies/a.rego=a.rego c/policy/a.rego=policy/a.rego"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	_, findings = c.Data()
	expectFinding(t, findings, "")

	given, _ := config.ReadPolicies("c/rules")
	c.AddPolicies(given)
	c.FindUnloaded()
	if got, want := strings.Join(c.Unloaded, " "), "c/policies/b.REGO c/policies/linked/a.rego c/top.rego"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
