//go:build e2e

// Package e2e tests the installed chart on a cluster with real pods. hack/e2e runs it.
package e2e

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	. "helm-sandbox/test/harness"
)

const (
	busybox = "busybox:1.37"
	servers = "app.kubernetes.io/name=helm-sandbox"
)

var cluster *Cluster

func TestMain(m *testing.M) {
	var err error
	cluster, err = Connect(os.Getenv("KUBECONFIG"))
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	result := install("helm")
	if result.Code != 0 {
		fmt.Fprintln(os.Stderr, "installing the chart:", result)
		os.Exit(1)
	}
	os.Exit(m.Run())
}

func imageUnderTest() string { return cmp.Or(os.Getenv("IMAGE"), "helm-sandbox:dev") }

func install(helm string, args ...string) Result {
	image := imageUnderTest()
	colon := strings.LastIndex(image, ":")
	flags := []string{
		"--wait", "--reset-values",
		"--set", "image.repository=" + image[:colon],
		"--set-string", "image.tag=" + image[colon+1:],
	}
	return cluster.Install(helm, append(flags, args...)...)
}

// entry returns a small busybox template that serves HTTP, with further fields in JSON.
func entry(name, more string) string {
	return fmt.Sprintf(`{"name": %q, "description": "A test.", "image": %q, "cmd": "sh",
		"args": ["-c", "trap exit TERM; echo hello >/tmp/index.html; httpd -p 8080 -h /tmp; sleep 9999 & wait"],
		"resources": {"cpu": "10m", "memory": "16Mi", "cpuLimit": "50m", "memoryLimit": "64Mi"}%s}`,
		name, busybox, strings.TrimSuffix(", "+more, ", "))
}

func catalogue(entries ...string) map[string]string {
	return map[string]string{apis.KeyTemplates: "[" + strings.Join(entries, ",\n") + "]"}
}

// configure puts a configuration in force on every replica, and clears the namespace after the test.
func configure(t testing.TB, data map[string]string) {
	t.Helper()
	// A leader on its way out would build with the old chart values, and drop a claim half-way.
	awaitOldServersGone(t)
	cluster.Configure(t, data)
	everyServer(t, `helm_sandbox_config_info{revision="`+config.Revision(data)+`"} 1`)
	t.Cleanup(func() { cluster.Kubectl("delete", "deployments,replicasets", "-l", "sbx-pool!=true", "--wait=false") })
}

func awaitOldServersGone(t testing.TB) {
	t.Helper()
	Eventually(t, func() error {
		pods := cluster.Kubectl("get", "pods", "-n", System, "-l", servers).OK(t)
		return Want(!strings.Contains(pods, "Terminating"), "an old replica is left")
	})
}

func metrics(t testing.TB, pod corev1.Pod) string {
	text, _ := cluster.CoreV1().Pods(System).ProxyGet("http", pod.Name, "8080", "metrics", nil).DoRaw(t.Context())
	return string(text)
}

func everyServer(t testing.TB, line string) {
	t.Helper()
	Eventually(t, func() error {
		pods := cluster.Pods(t, System, servers)
		for _, pod := range pods {
			if !strings.Contains(metrics(t, pod), line) {
				return fmt.Errorf("%s has no metric %s", pod.Name, line)
			}
		}
		return Want(len(pods) == 2, "%d servers", len(pods))
	})
}

func isReady(pod corev1.Pod) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool {
		return c.Type == corev1.PodReady && c.Status == corev1.ConditionTrue
	})
}

// running waits until a sandbox has exactly one pod, which is ready.
func running(t testing.TB, name string) (pod corev1.Pod) {
	t.Helper()
	Eventually(t, func() error {
		rs := cluster.ReplicaSet(t, name)
		pods := cluster.Pods(t, Sandboxes, metav1.FormatLabelSelector(rs.Spec.Selector))
		if len(pods) != 1 || !isReady(pods[0]) || !metav1.IsControlledBy(&pods[0], rs) || rs.Status.ReadyReplicas != 1 {
			return fmt.Errorf("%s has %d pods, and the status %+v", name, len(pods), rs.Status)
		}
		pod = pods[0]
		return nil
	})
	return pod
}

func samePod(t testing.TB, name string, before corev1.Pod) {
	t.Helper()
	after := running(t, name)
	if after.UID != before.UID || after.Status.ContainerStatuses[0].RestartCount != 0 {
		t.Fatalf("%s had the pod %s, and now has %s with %+v", name, before.Name, after.Name, after.Status.ContainerStatuses)
	}
}

func leader(t testing.TB) (name string) {
	t.Helper()
	Eventually(t, func() error {
		lease, err := cluster.CoordinationV1().Leases(System).Get(t.Context(), "helm-sandbox", metav1.GetOptions{})
		if err != nil || lease.Spec.HolderIdentity == nil {
			return fmt.Errorf("no leader (%w)", err)
		}
		name, _, _ = strings.Cut(*lease.Spec.HolderIdentity, "_")
		_, err = cluster.CoreV1().Pods(System).Get(t.Context(), name, metav1.GetOptions{})
		return err
	})
	return name
}
