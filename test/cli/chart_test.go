package cli

import (
	"path/filepath"
	"regexp"
	"testing"

	. "helm-sandbox/test/harness"
)

func TestTheChartChoosesTheCheckpointRegistry(t *testing.T) {
	template := func(values string) Result {
		helm := filepath.Join(Tools(), "helm")
		return Command{}.Run(helm, "template", Path("charts", "helm-sandbox"), "-n", "system", "--set", values)
	}
	// The groups are the registry, whether it lacks TLS, and its Secret.
	chosen := regexp.MustCompile(`(?s)CHECKPOINT_REGISTRY\s+value: "(.*?)".*?plainHTTP\\":(\w+)` +
		`(?:.*- name: checkpoint-registry\s+secret:\s+secretName: "(.*?)")?`)
	const builds = "build.registry=b.test,build.plainHTTP=true,build.pushSecret=push"
	for values, want := range map[string][3]string{
		"logLevel=info":                         {"", "null", ""},
		builds:                                  {"b.test", "true", "push"},
		builds + ",checkpoints=null":            {"b.test", "true", "push"},
		builds + ",checkpoints.enabled=false":   {"", "null", ""},
		builds + ",checkpoints.pushSecret=own":  {"b.test", "true", "own"},
		builds + ",checkpoints.registry=c.test": {"c.test", "false", "push"},
		builds + ",checkpoints.bundled.enabled=true": {
			"helm-sandbox-registry.system.svc:5000", "true", "helm-sandbox-registry",
		},
	} {
		if got := chosen.FindStringSubmatch(template(values).OK(t)); got == nil || [3]string(got[1:]) != want {
			t.Errorf("%s gives %q, want %q", values, got, want)
		}
	}
	template("checkpoints.registry=c.test,checkpoints.bundled.enabled=true").Refused(t, "set only one")
	template("checkpoints.maxSize=0").Refused(t, "maxSize")
}
