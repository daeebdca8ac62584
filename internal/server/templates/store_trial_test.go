package templates

import (
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/finding"
)

// greedyConfigs are short, and each asks for gigabytes in one call, which no deadline can interrupt.
func greedyConfigs() map[string]map[string]string {
	const rule = `package sandbox.template
s := sprintf("%999999d", [1])
deny contains "x" if concat(s, ["" | some _ in numbers.range(1, 9999)]) == ""`
	const template = `{{ $s := repeat 99999 "x" }}{{ until 99999 | join $s | len }}`
	return map[string]map[string]string{
		"a rule":     {apis.KeyTemplates: sharedCatalogue, "policy.greedy.rego": rule},
		"a template": {apis.KeyTemplates: sharedCatalogue, apis.KeySandboxTemplate: template},
	}
}

func isAboutMemory(findings finding.List) bool {
	return len(findings) == 1 && findings[0].Rule == finding.RuleLimit && strings.Contains(findings[0].Message, "memory")
}

func TestAGreedyConfigurationIsRefusedAndTheServerLives(t *testing.T) {
	for name, data := range greedyConfigs() {
		t.Run(name, func(t *testing.T) {
			store := &Store{Changed: make(chan struct{}, 1)}
			if loaded, findings := store.Check(t.Context(), data); loaded != nil || !isAboutMemory(findings) {
				t.Errorf("posting it gives %v", findings)
			}
			live := liveConfig("")
			live.Data = data
			loaded, rejected := store.load(t.Context(), live, &corev1.ConfigMap{})
			store.use(t.Context(), loaded, time.Now())
			if store.Current() != nil || rejected.revision != config.Revision(data) || !isAboutMemory(rejected.findings) {
				t.Errorf("finding it in the ConfigMap gives %+v", rejected)
			}
		})
	}
}

// An upgrade must not lose a configuration that the earlier release ran with more memory than a trial gets.
func TestDataThatAReplicaHasLoadedNeedsNoTrial(t *testing.T) {
	live := liveConfig(sharedCatalogue)
	live.Data["large_test.rego"] = `package large
test_large if concat(sprintf("%999999d", [1]), ["" | some _ in numbers.range(1, 160)]) != ""`
	store := &Store{}
	store.Trials.PodMemory = 256 << 20
	lastGood := &corev1.ConfigMap{}
	if _, rejected := store.load(t.Context(), live, lastGood); !isAboutMemory(rejected.findings) {
		t.Fatalf("a trial gives %v", rejected.findings)
	}
	lastGood.Annotations = map[string]string{apis.AnnotationRevision: config.Revision(live.Data)}
	if _, rejected := store.load(t.Context(), live, lastGood); isAboutMemory(rejected.findings) {
		t.Errorf("it is tried again: %v", rejected.findings)
	}
}
