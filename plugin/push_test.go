package plugin

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/test/harness"
)

func TestPushNamesEachKeyThatChanges(t *testing.T) {
	var out strings.Builder
	before := map[string]string{"same": "1", "old": "1", "edited": "1"}
	after := map[string]string{"same": "1", "new": "1", "edited": "2"}
	printKeyChanges(&out, before, after)
	wantText(t, out.String(), "edited: changed\nnew: added\nold: removed\n")
}

// No server runs here, so the test writes the ConfigMap in which a server would answer.
func TestPushWritesTheConfigMapAndWaitsForTheServer(t *testing.T) {
	cluster := harness.SharedCluster(t)
	configMaps := cluster.CoreV1().ConfigMaps(metav1.NamespaceDefault)
	enterFolder(t, map[string]string{"templates.json": testCatalog})
	t.Setenv("KUBECONFIG", cluster.Kubeconfig)
	create := func(meta metav1.ObjectMeta, data map[string]string) {
		t.Helper()
		_, err := configMaps.Create(t.Context(), &corev1.ConfigMap{ObjectMeta: meta, Data: data}, metav1.CreateOptions{})
		harness.Must(t, err)
	}
	liveData := func() map[string]string {
		t.Helper()
		live, err := configMaps.Get(t.Context(), apis.DefaultConfigName, metav1.GetOptions{})
		harness.Must(t, err)
		return live.Data
	}
	create(metav1.ObjectMeta{Name: apis.DefaultConfigName}, map[string]string{"foreign": "kept"})
	pushed := harness.Data(t, ".")
	pushed["foreign"] = "kept"
	revision := config.Revision(pushed)
	create(metav1.ObjectMeta{
		Name:        apis.LastGoodConfigName(apis.DefaultConfigName),
		Annotations: map[string]string{apis.AnnotationRevision: revision},
	}, nil)

	harness.Contains(t, run(t, "push --dry-run").OK(t), "config-templates: added\n")
	wantText(t, liveData()[apis.KeyTemplates], "")

	harness.Contains(t, run(t, "push").OK(t), "revision "+revision+" is in force\n")
	harness.Contains(t, liveData()[apis.KeyTemplates], "web:1")
	wantText(t, liveData()["foreign"], "kept")
	wantText(t, run(t, "diff cluster -o json").OK(t), "[]\n")
	harness.Contains(t, run(t, "status").OK(t), "Revision:  "+revision+"\n")

	run(t, "push --set nodeSelector.a=b --timeout 1ms").Refused(t, "no server loaded it within 1ms")

	create(metav1.ObjectMeta{Name: "helms", Labels: map[string]string{apis.LabelManagedBy: "Helm"}}, nil)
	t.Setenv("CONFIGMAP_NAME", "helms")
	run(t, "push").Refused(t, config.HelmOwnsMessage)
}
