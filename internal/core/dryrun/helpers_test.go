package dryrun_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/dryrun"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// compile returns an engine whose sandboxes go to a namespace.
func compile(t *testing.T, namespace, templates string, set ...string) *engine.Engine {
	t.Helper()
	c := config.Default()
	c.Templates = document.Source{Name: "templates.yaml", Data: []byte(templates)}
	c.Set = set
	e, findings := engine.Compile(c, engine.Options{Namespace: namespace})
	harness.Must(t, findings.Err())
	return e
}

// newNamespace makes a namespace with labels, and applies manifests to it.
func newNamespace(t *testing.T, labels map[string]string, manifests string) string {
	t.Helper()
	cluster := harness.SharedCluster(t)
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{GenerateName: "trial-", Labels: labels}}
	namespace, err := cluster.CoreV1().Namespaces().Create(t.Context(), namespace, metav1.CreateOptions{})
	harness.Must(t, err)
	if manifests != "" {
		manifests = strings.ReplaceAll(manifests, "NAMESPACE", namespace.Name)
		cluster.Run(manifests, "kubectl", "create", "-n", namespace.Name, "-f", "-").OK(t)
	}
	return namespace.Name
}

func createWith(client kubernetes.Interface) dryrun.CreateFunc {
	return func(ctx context.Context, path string, body []byte) error {
		return client.CoreV1().RESTClient().Post().AbsPath(path).Param("dryRun", metav1.DryRunAll).
			SetHeader("Content-Type", "application/json").Body(body).Do(ctx).Error()
	}
}

func tryAll(t *testing.T, create dryrun.CreateFunc, e *engine.Engine) finding.List {
	t.Helper()
	trials := dryrun.Changed(nil, e)
	if len(trials) == 0 {
		t.Fatalf("there is nothing to try: %v", e.Lint())
	}
	return dryrun.Run(t.Context(), create, trials, time.Minute)
}

// isOnly returns an error unless there is one finding, with a rule, on a line of the catalogue, and with some words.
func isOnly(findings finding.List, rule string, line int, words string) error {
	severity := map[string]finding.Severity{dryrun.RuleRefused: finding.Error, dryrun.RuleUnchecked: finding.Warning}
	if len(findings) == 1 {
		f := findings[0]
		isPlaced := f.File == "templates.yaml" && f.Line == line
		if isPlaced && f.Rule == rule && f.Severity == severity[rule] && strings.Contains(f.Message, words) {
			return nil
		}
	}
	return fmt.Errorf("want %s on line %d with %q, got %v", rule, line, words, findings)
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
