package integration

import (
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	. "helm-sandbox/test/harness"
)

func TestTheConfigurationChangesOwnerBothWays(t *testing.T) {
	cluster, stop, err := StartAPIServer()
	Must(t, err)
	t.Cleanup(stop)
	configMaps := cluster.CoreV1().ConfigMaps(System)
	read := func(name string) *corev1.ConfigMap {
		configMap, err := configMaps.Get(t.Context(), name, metav1.GetOptions{})
		Must(t, err)
		return configMap
	}
	want := func(step string, isHelms bool, data map[string]string) {
		t.Helper()
		configMap := read(apis.DefaultConfigName)
		same(t, step, []any{isHelms, data}, []any{config.OwnedByHelm(configMap.Labels), configMap.Data})
	}
	pushed := map[string]string{apis.KeyTemplates: "[]", "pushed.rego": "p", "other": "kept"}
	const oneRule, twoRules = "config.policies.a=a", "config.policies.a=a,config.policies.b=b"

	for _, helm := range []string{"helm", "helm3"} {
		upgrade := func(args ...string) { cluster.Install(helm, append(args, "--reset-values")...).OK(t) }
		upgrade()
		seeded := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: apis.DefaultConfigName}, Data: pushed}
		_, err := configMaps.Create(t.Context(), seeded, metav1.CreateOptions{})
		Must(t, err)

		upgrade("--set", twoRules, "--take-ownership")
		want(helm+" takes over", true, map[string]string{"a.rego": "a", "b.rego": "b", "other": "kept"})
		same(t, "the copy", pushed, read("helm-sandbox-replaced").Data)
		one := map[string]string{"a.rego": "a", "other": "kept"}
		upgrade("--set", oneRule)
		want(helm+" removes a rule straight away", true, one)
		upgrade("--set", twoRules)
		adopted := read(apis.DefaultConfigName)
		upgrade("--set", oneRule)
		want(helm+" removes a rule later", true, one)
		same(t, "an ordinary upgrade keeps the object", adopted.UID, read(apis.DefaultConfigName).UID)

		upgrade()
		want(helm+" hands back", false, one)
		Must(t, cluster.WriteConfig(t, pushed))
		upgrade()
		want(helm+" leaves a push alone", false, pushed)

		upgrade("--set", oneRule)
		want(helm+" takes over again", true, one)
		upgrade()
		want(helm+" hands back straight away", false, one)
		cluster.Run("", helm, "uninstall", "sandbox", "-n", System).OK(t)
		Must(t, configMaps.Delete(t.Context(), apis.DefaultConfigName, metav1.DeleteOptions{}))
	}
}

func TestTheCopyThatPrecedesAChangeOfOwnerIsChecked(t *testing.T) {
	cluster := SharedServer(t)
	create := func(templates string) Result {
		return cluster.Run("", "kubectl", "create", "configmap", apis.CheckedConfigName, "-n", System,
			"--dry-run=server", "--from-literal", apis.KeyTemplates+"="+templates)
	}
	create("[]").OK(t)
	create(`[{"name": "a"}]`).Refused(t, "image")
}
