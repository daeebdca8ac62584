//go:build e2e

package e2e

import (
	"strings"
	"testing"
	"time"

	. "helm-sandbox/test/harness"
)

func TestAStubRunsAndStaysThroughEveryClient(t *testing.T) {
	configure(t, catalogue(entry("web", "")))
	for name, client := range map[string][]string{"apply": {"apply"}, "ssa": {"apply", "--server-side"}} {
		t.Run(name, func(t *testing.T) {
			stub := Stub(name, "template=web")
			cluster.Send(stub, client...).OK(t)
			pod := running(t, name)
			cluster.Send(stub, client...).OK(t)
			diff := cluster.Send(stub, append([]string{"diff"}, client[1:]...)...).OK(t)
			if diff != "" {
				t.Errorf("kubectl diff is not empty:\n%s", diff)
			}
			cluster.Send(stub, "replace").OK(t)
			samePod(t, name, pod)
		})
	}
	t.Run("generateName", func(t *testing.T) {
		stub := strings.Replace(Stub("made-", "template=web"), "name:", "generateName:", 1)
		running(t, cluster.Send(stub, "create", "-o", "jsonpath={.metadata.name}").OK(t))
	})
	for _, helm := range []string{"helm", "helm3"} {
		t.Run("a chart, with "+helm, func(t *testing.T) {
			chart := Folder(t, map[string]string{
				"Chart.yaml":         "apiVersion: v2\nname: own\nversion: 1.0.0",
				"templates/box.yaml": Stub(helm, "template=web") + "  labels: {round: {{ quote .Values.round }}}",
			})
			upgrade := func(round string) {
				cluster.Run("", helm, "upgrade", "--install", helm, chart, "-n", Sandboxes, "--set", "round="+round).OK(t)
			}
			upgrade("1")
			pod := running(t, helm)
			upgrade("2")
			samePod(t, helm, pod)
			cluster.Run("", helm, "uninstall", helm, "-n", Sandboxes).OK(t)
		})
	}
}

const annotatedDeployment = `apiVersion: apps/v1
kind: Deployment
metadata: {name: annotated, annotations: {helm-sandbox/template: web}}
spec:
  selector: {matchLabels: {app: annotated}}
  template:
    metadata: {labels: {app: annotated}}
    spec: {containers: [{name: main, image: "busybox:1.37"}]}
`

func TestADeploymentIsWarnedAndLeftAlone(t *testing.T) {
	configure(t, catalogue(entry("web", "")))
	result := cluster.Send(annotatedDeployment, "apply")
	result.OK(t)
	Contains(t, result.Stderr, "Warning: this Deployment is not a sandbox")
	cluster.Kubectl("rollout", "status", "deployment/annotated", "--timeout=2m").OK(t)
	if sets := cluster.ReplicaSets(t, "app=annotated"); len(sets) != 1 || sets[0].Labels["sbx-id"] != "" {
		t.Errorf("want one plain ReplicaSet, got %v", sets)
	}
}

func TestAnEditReachesBothReplicas(t *testing.T) {
	configure(t, catalogue(entry("before", "")))
	start := time.Now()
	configure(t, catalogue(entry("after", "")))
	t.Logf("in force on both replicas after %s", time.Since(start))
	cluster.Send(Stub("box", "template=after"), "create", "--dry-run=server").OK(t)
	cluster.Send(Stub("box", "template=before"), "create", "--dry-run=server").Refused(t, "not found")
}
