//go:build e2e && lab

package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// block makes the API server answer 500 to those of our server's requests that a CEL condition picks,
// by sending them to a webhook that is not there. It returns once that holds.
func block(t *testing.T, condition string) (lift func()) {
	t.Helper()
	cluster.Send(fmt.Sprintf(`apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata: {name: block}
webhooks:
  - name: block.example.com
    admissionReviewVersions: [v1]
    sideEffects: None
    clientConfig: {service: {name: absent, namespace: default}}
    rules:
      - apiGroups: ["", apps]
        apiVersions: [v1]
        operations: ["*"]
        resources: [pods, pods/resize, pods/exec, replicasets, configmaps]
    matchConditions:
      - name: picked
        expression: >-
          request.name == 'blocked' ||
          request.namespace == 'sandboxes' && request.userInfo.username.endsWith(':helm-sandbox') && (%s)
`, condition), "apply").OK(t)
	Eventually(t, func() error {
		return Want(cluster.Kubectl("create", "configmap", "blocked", "--dry-run=server").Code != 0, "not blocked yet")
	})
	lift = func() { cluster.Kubectl("delete", "validatingwebhookconfiguration", "block", "--ignore-not-found") }
	t.Cleanup(lift)
	return lift
}

// kill ends the leader with no chance to finish or clean up. Only the wait for its lease is cut short.
func kill(t *testing.T) {
	t.Helper()
	pod, err := cluster.CoreV1().Pods(System).Get(t.Context(), leader(t), metav1.GetOptions{})
	Must(t, err)
	Command{}.Run(Path("hack", "kube-lab"), "crash", pod.Status.ContainerStatuses[0].ContainerID).OK(t)
	// A new pod spares the next kill the kubelet's back-off.
	quickly := metav1.DeleteOptions{GracePeriodSeconds: new(int64(1))}
	Must(t, cluster.CoreV1().Pods(System).Delete(t.Context(), pod.Name, quickly))
	Must(t, cluster.CoordinationV1().Leases(System).Delete(t.Context(), "helm-sandbox", metav1.DeleteOptions{}))
}

func TestAClaimThatIsCutOffLeavesNothingBehind(t *testing.T) {
	configure(t, catalogue(twoPhase("cut", "touch /tmp/used; "+serve, "")))
	const onPod = "request.resource.resource == 'pods' && request.operation == 'UPDATE'"
	const onSet = "request.resource.resource == 'replicasets'"
	const onStub = onSet + " && request.name.startsWith('cut-')"
	atOnce := func(*testing.T, string) bool { return true }
	reserved := func(t *testing.T, _ string) bool {
		members := cluster.ReplicaSets(t, idle+",sbx-template=cut")
		return slices.ContainsFunc(members, func(rs appsv1.ReplicaSet) bool {
			return rs.Annotations[apis.AnnotationClaim] != ""
		})
	}
	used := func(_ *testing.T, pod string) bool {
		return cluster.Kubectl("exec", pod, "--", "ls", "/tmp/used").Code == 0
	}
	moved := func(t *testing.T, pod string) bool {
		return cluster.Kubectl("get", "pod", pod, "-o", "jsonpath={.metadata.labels.sbx-pool}").OK(t) == "false"
	}
	memberGone := func(t *testing.T, pod string) bool { return moved(t, pod) && !reserved(t, pod) }
	killLeader := func(t *testing.T, _, _ string) { kill(t) }
	deleteStub := func(t *testing.T, stub, _ string) { cluster.Kubectl("delete", "rs", stub).OK(t) }
	deletePod := func(t *testing.T, _, pod string) { cluster.Kubectl("delete", "pod", pod).OK(t) }
	beforeMove := onPod + " && request.?subResource.orValue('') == ''"
	for i, c := range []struct {
		name, blocked string
		reached       func(t *testing.T, pod string) bool
		blow          func(t *testing.T, stub, pod string)
	}{
		{"the leader dies after the gate", onSet + " && request.operation == 'UPDATE'", atOnce, killLeader},
		{"the leader dies after the reservation", onPod, reserved, killLeader},
		{"the leader dies after the startup", beforeMove, used, killLeader},
		{"the leader dies after the move", onSet + " && request.operation == 'DELETE'", moved, killLeader},
		{"the leader dies after the member is deleted", onStub, memberGone, killLeader},
		{"the stub is deleted", beforeMove, used, deleteStub},
		{"the member's pod is deleted", beforeMove, used, deletePod},
	} {
		t.Run(c.name, func(t *testing.T) {
			full(t, "cut", 1)
			everyServer(t, "helm_sandbox_config_valid 1")
			stub := fmt.Sprint("cut-", i)
			pod := idlePod(t, "cut").Name
			lift := block(t, c.blocked)
			create(t, stub, "template=cut")
			Eventually(t, func() error { return Want(c.reached(t, pod), "the claim has not got there") })
			if len(cluster.ReplicaSet(t, stub).Spec.Template.Spec.SchedulingGates) == 0 {
				t.Fatal("the claim ended before the blow")
			}
			c.blow(t, stub, pod)
			lift()
			if c.name != "the stub is deleted" {
				start, reason := started(t, stub)
				t.Logf("%s: %s", start, reason)
				serves(t, running(t, stub), start)
			}
			tidy(t)
			full(t, "cut", 1)
			if strings.Contains(inside(t, idlePod(t, "cut"), "ls /tmp"), "used") {
				t.Error("a used pod is back in the pool")
			}
			cluster.Kubectl("delete", "rs", stub, "--ignore-not-found", "--wait=false").OK(t)
		})
	}
}
