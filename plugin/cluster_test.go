package plugin

import (
	"fmt"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/test/harness"
)

// guardedInstallation has what the plugin reads of a chart, and sandboxes that Pod Security guards. The user ann may
// use only its ConfigMaps.
const guardedInstallation = `
{apiVersion: v1, kind: Namespace, metadata: {name: gate}}
---
{apiVersion: v1, kind: Namespace, metadata: {name: guarded, labels: {pod-security.kubernetes.io/enforce: baseline}}}
---
{apiVersion: v1, kind: ConfigMap, metadata: {name: helm-sandbox, namespace: gate}}
---
{apiVersion: v1, kind: ConfigMap, metadata: {name: helm-sandbox-status, namespace: gate}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: helm-sandbox, namespace: gate}
spec:
  selector: {matchLabels: {app: server}}
  template:
    metadata: {labels: {app: server}}
    spec: {containers: [{name: server, image: "server:1", env: [{name: SANDBOX_NAMESPACE, value: guarded}]}]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: editor, namespace: gate}
rules: [{apiGroups: [""], resources: [configmaps], verbs: [get, update]}]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: editor, namespace: gate}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: editor}
subjects: [{kind: User, name: ann}]
`

func TestPushAndLintAskTheCluster(t *testing.T) {
	cluster := harness.SharedCluster(t)
	cluster.Run(guardedInstallation, "kubectl", "create", "-f", "-").OK(t)
	const good = "- name: web\n  description: A server.\n  image: web:1\n"
	const refused = good + "  patch: {spec: {runtimeClassName: absent}}\n"
	enterFolder(t, map[string]string{"templates.yaml": good, "bad/templates.yaml": refused})
	t.Setenv("KUBECONFIG", cluster.Kubeconfig)
	t.Setenv("HELM_NAMESPACE", "gate")
	// No server runs here, so the test answers in its place.
	markInForce := func(dir string) {
		annotation := fmt.Sprintf("%s=%s", apis.AnnotationRevision, config.Revision(harness.Data(t, dir)))
		cluster.Run("", "kubectl", "annotate", "-n", "gate", "cm/helm-sandbox-status", "--overwrite", annotation).OK(t)
	}
	const refusal = `templates.yaml:4:`

	t.Run("a push prints a summary, and the diff on request", func(t *testing.T) {
		markInForce(".")
		harness.Contains(t, run(t, "push --dry-run").OK(t), "+  namespace: guarded\n")
		summary := run(t, "push").OK(t)
		harness.Contains(t, summary, `template "web": added`, "is in force")
		if strings.Contains(summary, "@@") {
			t.Errorf("the summary holds a diff:\n%s", summary)
		}
		diff := run(t, "push --diff --set nodeSelector.a=b --timeout 1ms").Stdout
		harness.Contains(t, diff, "+      nodeSelector:\n")
		run(t, "push").OK(t)
	})
	t.Run("a refusal writes nothing", func(t *testing.T) {
		run(t, "lint bad").OK(t)
		harness.Contains(t, run(t, "lint bad --cluster").Stdout, refusal, "[cluster-refused]")
		run(t, "push bad --dry-run").Refused(t, refusal, "[cluster-refused]")
		run(t, "push bad").Refused(t, refusal, "[cluster-refused]", "namespace guarded")
		wantText(t, run(t, "diff cluster -o json").OK(t), "[]\n")
		harness.Contains(t, run(t, "lint --cluster").Stderr, "run 'lint . --cluster'", "0 errors, 0 warnings")
	})
	t.Run("the server's settings say where the pools are", func(t *testing.T) {
		const pooled = good + "  pool: {size: 1}\n"
		explain := func(flags string) string { return runWithStdin(t, "explain web --templates - "+flags, pooled).OK(t) }
		harness.Contains(t, explain("--cluster"), "cold: the pool is in the namespace guarded")
		harness.Contains(t, explain("--cluster -n guarded"), "warm, if a member of web is ready\n")
		harness.Contains(t, explain("-n other"), `is ready, and the chart's sandboxNamespace is "other"`)
		lint := runWithStdin(t, "lint . --cluster --templates -", good+"  pool: {namespaces: {other: 1}}\n")
		harness.Contains(t, lint.Stdout, "[namespace-unserved]", "poolNamespaces")
	})
	t.Run("a missing right only warns", func(t *testing.T) {
		t.Setenv("HELM_KUBEASUSER", "ann")
		harness.Contains(t, run(t, "lint bad --cluster").OK(t), "[cluster-unchecked]", "reading Deployment gate/")
		harness.Contains(t, run(t, "lint bad --cluster --strict").Stdout, "warning: ", "[cluster-unchecked]")
		t.Setenv(envNamespace, "guarded")
		written := run(t, "push bad --timeout 1ms")
		harness.Contains(t, written.Stderr, "a right is missing", "the ConfigMap was written")
	})
	t.Run("what is in force is tried again only by lint", func(t *testing.T) {
		run(t, "push bad --dry-run").Refused(t, "[cluster-refused]")
		markInForce("bad")
		run(t, "push bad --dry-run").OK(t)
		harness.Contains(t, run(t, "lint --cluster").Stdout, "config-templates:4:", "[cluster-refused]")
	})
}
