package client_test

import (
	"encoding/json"
	"path/filepath"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/cli/client"
	"helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// fixture gives a test a configuration name of its own, so that it finds no other test's server.
type fixture struct {
	t       *testing.T
	cluster *harness.Cluster
	name    string
}

func newFixture(t *testing.T, name string) fixture {
	t.Setenv("CONFIGMAP_NAME", name)
	return fixture{t: t, cluster: harness.SharedCluster(t), name: name}
}

func (f fixture) create(namespace, name string, annotations, data map[string]string) {
	f.t.Helper()
	configMap := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: name, Annotations: annotations}, Data: data}
	_, err := f.cluster.CoreV1().ConfigMaps(namespace).Create(f.t.Context(), configMap, metav1.CreateOptions{})
	harness.Must(f.t, err)
}

// install makes a namespace with the ConfigMap of the last good configuration, and returns the namespace's name.
func (f fixture) install(annotations map[string]string) string {
	f.t.Helper()
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{GenerateName: f.name + "-"}}
	namespace, err := f.cluster.CoreV1().Namespaces().Create(f.t.Context(), namespace, metav1.CreateOptions{})
	harness.Must(f.t, err)
	f.create(namespace.Name, apis.LastGoodConfigName(f.name), annotations, nil)
	return namespace.Name
}

func (f fixture) find(namespace string) (*client.Server, error) {
	return client.Find(f.t.Context(), client.Target{Kubeconfig: f.cluster.Kubeconfig, Namespace: namespace})
}

func (f fixture) mustFind(namespace string) *client.Server {
	f.t.Helper()
	server, err := f.find(namespace)
	harness.Must(f.t, err)
	return server
}

func wantError(t *testing.T, err error, words ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("got no error, want one with %q", words)
	}
	harness.Contains(t, err.Error(), words...)
}

func TestFindSearchesOtherNamespacesForTheOnlyServer(t *testing.T) {
	f := newFixture(t, "search")
	_, err := f.find("")
	wantError(t, err, "reading ConfigMap default/search", "install the chart")

	first := f.install(nil)
	f.create(first, f.name, nil, map[string]string{"a": "first"})
	if got := f.mustFind("").Config; got.Namespace != first || got.Data["a"] != "first" {
		t.Errorf("got %v", got)
	}

	second := f.install(nil)
	f.create(second, f.name, nil, map[string]string{"a": "second"})
	_, err = f.find("")
	wantError(t, err, first, second, "choose one with -n")
	if got := f.mustFind(second).Config; got.Data["a"] != "second" {
		t.Errorf("got %v", got)
	}
}

func TestFindActsAsHelmsUserAndGroups(t *testing.T) {
	f := newFixture(t, "user")
	namespace := f.install(nil)
	f.create(namespace, f.name, nil, nil)
	t.Setenv("HELM_KUBEASUSER", "ann")
	_, err := f.find(namespace)
	wantError(t, err, `User "ann" cannot get`, "name its namespace with -n")

	t.Setenv("HELM_KUBEASGROUPS", "other,system:masters")
	f.mustFind(namespace)
}

func TestFindReportsAKubeconfigThatItCannotUse(t *testing.T) {
	for word, target := range map[string]client.Target{
		"no such file": {Kubeconfig: filepath.Join(t.TempDir(), "absent")},
		"elsewhere":    {Kubeconfig: harness.SharedCluster(t).Kubeconfig, Context: "elsewhere"},
	} {
		_, err := client.Find(t.Context(), target)
		wantError(t, err, "reading the kubeconfig: ", word)
	}
}

func TestWriteNeverOverwritesAnEditMadeSinceFind(t *testing.T) {
	f := newFixture(t, "write")
	namespace := f.install(nil)
	// The first round finds the configuration deleted. The second finds what the first wrote.
	for _, round := range []string{"created", "updated"} {
		early := f.mustFind(namespace)
		late := f.mustFind(namespace)
		harness.Must(t, early.Write(t.Context(), map[string]string{"a": round}))
		wantError(t, late.Write(t.Context(), map[string]string{"a": "late"}), "someone else changed the ConfigMap")
		if got := f.mustFind(namespace).Config.Data["a"]; got != round {
			t.Errorf("got %q, want %q", got, round)
		}
	}
	err := f.mustFind(namespace).Write(t.Context(), map[string]string{"not a key": ""})
	wantError(t, err, "writing ConfigMap "+namespace+"/write: ")
}

func TestAwaitEndsWithTheServersAnswer(t *testing.T) {
	for _, tc := range []struct {
		name     string
		inForce  string
		rejected string
		want     string
	}{
		{name: "loaded", inForce: "new"},
		{name: "rejected", inForce: "old", rejected: "new", want: "keeps its last good configuration:\nthe reason"},
		{name: "unseen", inForce: "old", want: "no server loaded it within 1ms"},
		{name: "unseen-undo", inForce: "new", rejected: "other", want: "no server loaded it within 1ms"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			f := newFixture(t, tc.name)
			namespace := f.install(map[string]string{
				apis.AnnotationRevision: tc.inForce,
				apis.AnnotationRejected: tc.rejected,
				apis.AnnotationProblem:  "the reason",
			})
			err := f.mustFind(namespace).Await(t.Context(), "new", time.Millisecond)
			if tc.want == "" {
				harness.Must(t, err)
				return
			}
			wantError(t, err, tc.want)
		})
	}
}

func TestStatusJoinsTheRevisionAndTheReport(t *testing.T) {
	f := newFixture(t, "status")
	namespace := f.install(map[string]string{apis.AnnotationRevision: "r1"})
	server := f.mustFind(namespace)
	wantStatus := func(want string) {
		t.Helper()
		status, err := server.Status(t.Context())
		harness.Must(t, err)
		got, err := json.Marshal(status)
		harness.Must(t, err)
		if string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	wantStatus(`{"revision":"r1","pools":[],"sandboxes":[]}`)

	const sandboxes = `"sandboxes":[{"namespace":"a","name":"b","trouble":"c"}]`
	report := `{` + sandboxes + `, "usage": {"python": {"count": 1}}}`
	f.create(namespace, apis.ReportName(f.name), nil, map[string]string{apis.KeyReport: report})
	wantStatus(`{"revision":"r1","pools":[],` + sandboxes + `}`)
}
