// Package platform tests the server in a cluster that is less obliging than the others: it cannot resize a pod, as
// before Kubernetes 1.33, and it lets a list expire after a second.
package platform

import (
	"testing"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) {
	Main(m, "feature-gates=InPlacePodVerticalScaling=false", "etcd-compaction-interval=1s")
}

// configure puts a catalogue in force, and deletes the sandboxes after the test.
func configure(t *testing.T, templates, values string) *Stack {
	t.Helper()
	stack := SharedStack(t)
	stack.Configure(t, map[string]string{apis.KeyTemplates: templates, apis.KeyValues: values})
	t.Cleanup(func() { stack.Kubectl("delete", "replicasets", "-l", "sbx-pool!=true").OK(t) })
	return stack
}

func awaitPod(t *testing.T, stack *Stack, name string) (pod corev1.Pod) {
	t.Helper()
	Eventually(t, func() error {
		rs := stack.ReplicaSet(t, name)
		pods := stack.Pods(t, Sandboxes, "sbx-id="+rs.Labels[apis.LabelID])
		if len(pods) == 1 {
			pod = pods[0]
		}
		isOwn := len(pod.OwnerReferences) == 1 && pod.OwnerReferences[0].UID == rs.UID
		return Want(isOwn && kube.IsReady(&pod) && !kube.IsGated(&rs.Spec.Template.Spec), "%s has no ready pod", name)
	})
	return pod
}

func status(stack *Stack, args ...string) Result {
	return stack.Run("", "helm-sandbox", append([]string{"status", "--check"}, args...)...)
}
