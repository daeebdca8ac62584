//go:build e2e

package e2e

import (
	"fmt"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// cyKey is cy's, in team green.
const cyKey = "e2b_0000000000000000000000000000000000000004"

// guardedNamespace is a namespace as a careful admin gives it to a team.
const guardedNamespace = `
apiVersion: v1
kind: Namespace
metadata: {name: %[1]s, labels: {pod-security.kubernetes.io/enforce: restricted}}
---
apiVersion: v1
kind: ResourceQuota
metadata: {name: team, namespace: %[1]s}
spec:
  hard: {pods: 8, requests.cpu: 1, requests.memory: 1Gi, limits.cpu: 2, limits.memory: 2Gi}
---
apiVersion: v1
kind: LimitRange
metadata: {name: team, namespace: %[1]s}
spec:
  limits:
    - type: Container
      default: {cpu: 100m, memory: 64Mi, ephemeral-storage: 1Gi}
      defaultRequest: {cpu: 10m, memory: 16Mi, ephemeral-storage: 1Mi}
      max: {cpu: 1, memory: 1Gi}
---`

func TestThreeTeamsStartWarmInTheirOwnNamespaces(t *testing.T) {
	keys := map[string]string{"blue": AnnKey, "red": BobKey, "green": cyKey}
	values := Read(t, Path("examples", "restricted.yaml")) + "teams:\n"
	for team := range keys {
		cluster.Run(fmt.Sprintf(guardedNamespace, "team-"+team), "kubectl", "apply", "-f", "-").OK(t)
		values += fmt.Sprintf("  %s: {namespace: team-%[1]s}\n", team)
	}
	// Other tests need not wait for the chart's values to be put back, since these only add rights.
	install("helm", "--set", "poolNamespaces={team-blue,team-red,team-green}").OK(t)
	const pool = `"envd": "builtin", "workdir": "/tmp",
		"pool": {"size": 2, "namespaces": ["team-blue", "team-red", "team-green"]}`
	data := catalogue(entry("shared", pool))
	data[apis.KeyValues] = values
	configure(t, data)
	api := replicasWithKeys(t, KeysFile+"- {key: "+cyKey+", user: cy, team: green}\n")
	defer func() {
		cluster.Configure(t, catalogue())
		for team := range keys {
			cluster.Kubectl("delete", "replicasets", "-n", "team-"+team, "-l", "sbx-pool!=true").OK(t)
		}
	}()

	for team, key := range keys {
		namespace := "team-" + team
		cluster.AwaitPool(t, "shared@"+namespace, 2)
		members := cluster.Pods(t, namespace, idle)
		explained := cluster.Run("", "helm-sandbox", "explain", "shared", "--cluster", "-n", namespace).OK(t)
		Contains(t, explained, "warm, if a member of shared@"+namespace+" is ready")

		cluster.Send(Stub("applied", "template=shared"), "apply", "-n", namespace).OK(t)
		awaitPodAmong(t, members, "applied")
		created := api[0].Call(t, key, "POST /api/v1/sandbox", `{"template": "shared"}`).Is(t, 200, `"start":"warm"`)
		awaitPodAmong(t, members, created.Text("data.name"))
	}
}

// awaitPodAmong waits until a sandbox has just one pod, which is ready and was one of some members.
func awaitPodAmong(t *testing.T, members []corev1.Pod, name string) {
	t.Helper()
	namespace := members[0].Namespace
	Eventually(t, func() error {
		rs, err := cluster.AppsV1().ReplicaSets(namespace).Get(t.Context(), name, metav1.GetOptions{})
		Must(t, err)
		pods := cluster.Pods(t, namespace, "sandbox="+name)
		for _, member := range members {
			if len(pods) == 1 && pods[0].UID == member.UID && isReady(pods[0]) && metav1.IsControlledBy(&pods[0], rs) {
				return nil
			}
		}
		return fmt.Errorf("%s/%s has no member's pod: %s", namespace, name, rs.Annotations[apis.AnnotationReason])
	})
}

func TestTwoReleasesEachServeTheirOwnNamespaces(t *testing.T) {
	const system, boxes = "second-system", "second-sandboxes"
	install("helm", "--set", "watchNamespaces={"+Sandboxes+"}").OK(t)
	t.Cleanup(func() {
		cluster.Run("", "helm", "uninstall", "second", "-n", system).OK(t)
		cluster.Kubectl("delete", "namespace", system, boxes, "--wait=false").OK(t)
		install("helm").OK(t)
	})
	templates := Folder(t, map[string]string{"templates.json": "[" + entry("theirs", `"pool": {"size": 1}`) + "]"})
	colon := strings.LastIndex(imageUnderTest(), ":")
	cluster.Run("", "helm", "install", "second", Path("charts", "helm-sandbox"), "-n", system, "--create-namespace",
		"--wait", "--set", "replicaCount=1,sandboxNamespace="+boxes+",watchNamespaces={"+boxes+"}",
		"--set-string", "image.repository="+imageUnderTest()[:colon]+",image.tag="+imageUnderTest()[colon+1:],
		"--set-file", "config.templates="+templates+"/templates.json").OK(t)
	configure(t, catalogue(entry("ours", `"pool": {"size": 1}`)))

	for namespace, template := range map[string]string{Sandboxes: "ours", boxes: "theirs"} {
		var members []corev1.Pod
		Eventually(t, func() error {
			members = cluster.Pods(t, namespace, idle+",sbx-template="+template)
			return Want(len(members) == 1 && isReady(members[0]), "%s has no ready member", namespace)
		})
		cluster.Send(Stub("beside", "template="+template), "apply", "-n", namespace).OK(t)
		awaitPodAmong(t, members, "beside")
	}
}
