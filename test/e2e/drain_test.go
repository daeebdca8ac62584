//go:build e2e && lab

package e2e

import (
	"testing"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func awaitPodGone(t *testing.T, pod corev1.Pod) {
	t.Helper()
	Eventually(t, func() error {
		_, err := cluster.CoreV1().Pods(Sandboxes).Get(t.Context(), pod.Name, metav1.GetOptions{})
		return Want(apierrors.IsNotFound(err), "pod %s is still there", pod.Name)
	})
}

func TestAnEvictedSandboxKeepsItsFiles(t *testing.T) {
	install("helm", "--set", "checkpoints.registry=10.88.0.1:5000/drain,checkpoints.plainHTTP=true").OK(t)
	t.Cleanup(func() { install("helm").OK(t) })
	// The grace period outlasts Eventually, so a daemon that is not released fails the test.
	configure(t, catalogue(workspace("base", busybox, `"noStartupProbe": true,
		"cmd": "sh", "args": ["-c", "trap exit TERM; echo start >>/starts; sleep 9999 & wait"],
		"patch": {"spec": {"terminationGracePeriodSeconds": 600}}`)))
	cluster.Send(Stub("evicted", "template=base"), "create").OK(t)
	first := running(t, "evicted")
	inside(t, first, "mkdir -p /work/deep && echo kept >/work/deep/file && rm /bin/yes")

	eviction := &policyv1.Eviction{ObjectMeta: metav1.ObjectMeta{Namespace: Sandboxes, Name: first.Name}}
	Must(t, cluster.CoreV1().Pods(Sandboxes).EvictV1(t.Context(), eviction))
	awaitPodGone(t, first)
	second := running(t, "evicted")
	// The second line of /starts shows that the command ran once, and after the restore.
	got := inside(t, second, "cat /work/deep/file /starts; ls /bin | grep -cx yes; true")
	if got != "kept\nstart\nstart\n0" {
		t.Errorf("the next pod has %q", got)
	}
	if lost, ok := apis.FilesLostOf(cluster.ReplicaSet(t, "evicted").Annotations); ok {
		t.Errorf("a loss is reported: %s", lost.Reason)
	}

	cluster.Kubectl("delete", "replicaset/evicted").OK(t)
	awaitPodGone(t, second)
}
