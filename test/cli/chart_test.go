package cli

import (
	"regexp"
	"strings"
	"testing"

	. "helm-sandbox/test/harness"
)

func TestTheChartChoosesTheCheckpointRegistry(t *testing.T) {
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
		if got := chosen.FindStringSubmatch(templateChart(values).OK(t)); got == nil || [3]string(got[1:]) != want {
			t.Errorf("%s gives %q, want %q", values, got, want)
		}
	}
	templateChart("checkpoints.registry=c.test,checkpoints.bundled.enabled=true").Refused(t, "set only one")
	templateChart("checkpoints.maxSize=0").Refused(t, "maxSize")
}

func TestTheChartSuitsManagedClusters(t *testing.T) {
	const values = "webhook.port=10250,webhook.allowCidrs={192.0.2.0/28},checkpoints.bundled.enabled=true"
	fixed := regexp.MustCompile(`runAsUser: |runAsGroup: |fsGroup: `)
	usual := templateChart(values).OK(t)
	assigned := templateChart(values + ",fixedUser=false").OK(t)
	if !fixed.MatchString(usual) || fixed.MatchString(assigned) {
		t.Errorf("fixedUser does not decide whether the pods name their users:\n%s", assigned)
	}
	Contains(t, usual, "containerPort: 10250", "[{port: 10250}]")
	if strings.Contains(usual, "9443") || strings.Count(usual, `admissions.enforcer/disabled: "true"`) != 2 {
		t.Errorf("the default port is left, or a webhook configuration lacks AKS's annotation:\n%s", usual)
	}
	templateChart("webhook.port=8080").Refused(t, "port")
}

func TestTheWorkflowsPassActionlint(t *testing.T) {
	workflows := []string{".github/workflows/release.yaml", "examples/ci-gate/.github/workflows/sandboxes.yaml"}
	Command{Dir: Path()}.Run(Tool("actionlint"), workflows...).OK(t)
}
