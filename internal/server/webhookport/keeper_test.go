package webhookport_test

import (
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func (r replica) wantPaths(t *testing.T, want []string) {
	t.Helper()
	if got := r.paths(t); !slices.Equal(got, want) {
		t.Fatalf("the paths are %s, want %s", got, want)
	}
}

func (r replica) awaitPlain(t *testing.T) {
	t.Helper()
	Eventually(t, func() error { return Want(slices.Equal(r.paths(t), plainPaths), "some paths are secret") })
	r.wantServed(t, plainPaths)
}

func TestPathsSurviveAnUpgradeAndChangeWithTheCertificate(t *testing.T) {
	for _, helm := range []string{"helm", "helm3"} {
		t.Run(helm, func(t *testing.T) {
			r := startReplica(t, install(t, helm))
			first := r.awaitClosed(t, plainPaths)

			r.Install(helm, "--set", "logFormat=text").OK(t)
			r.wantPaths(t, first)
			// The server would soon repair a plain path, so only the manifest shows that there never was one.
			Contains(t, r.Run("", helm, "get", "manifest", "sandbox", "-n", System).OK(t), first...)

			r.Kubectl("delete", "secret", apis.CertificateSecretName, "-n", System).OK(t)
			second := r.awaitClosed(t, first)

			// The first revision has plain paths, which must not conflict with the server's.
			r.Run("", helm, "rollback", "sandbox", "1", "-n", System).OK(t)
			r.awaitClosed(t, plainPaths)
			r.wantPaths(t, second)
		})
	}
}

func TestPathsComeBackAfterTheRenderedChartIsApplied(t *testing.T) {
	cluster := SharedCluster(t)
	manifest := cluster.Run("", "helm", "template", "sandbox", Path("charts", "helm-sandbox"), "-n", System).OK(t)
	// No controller would finish deleting a namespace, and a later install must not find one with another owner.
	documents := slices.DeleteFunc(strings.Split(manifest, "\n---\n"), func(document string) bool {
		return strings.Contains(document, "\nkind: Namespace\n")
	})
	manifest = strings.Join(documents, "\n---\n")
	for _, namespace := range []string{System, Sandboxes} {
		cluster.Kubectl("create", "namespace", namespace) // An earlier test may have made it.
	}
	for _, mode := range []string{"--server-side=false", "--server-side=true"} {
		t.Run(mode, func(t *testing.T) {
			cluster.Run(manifest, "kubectl", "apply", mode, "-f", "-").OK(t)
			t.Cleanup(func() { cluster.Run(manifest, "kubectl", "delete", "-f", "-").OK(t) })
			r := startReplica(t, cluster)
			secret := r.awaitClosed(t, plainPaths)

			cluster.Run(manifest, "kubectl", "apply", mode, "-f", "-").OK(t)
			r.awaitClosed(t, plainPaths)
			r.wantPaths(t, secret)
		})
	}
}

// addPod adds a pod of the server's Deployment as it is now, and returns a function that removes it.
func addPod(t *testing.T, cluster *Cluster, name string) (remove func()) {
	t.Helper()
	deployment, err := cluster.AppsV1().Deployments(System).Get(t.Context(), apis.ServerName, metav1.GetOptions{})
	Must(t, err)
	pod := &corev1.Pod{ObjectMeta: deployment.Spec.Template.ObjectMeta, Spec: deployment.Spec.Template.Spec}
	pod.Name = name
	_, err = cluster.CoreV1().Pods(System).Create(t.Context(), pod, metav1.CreateOptions{})
	Must(t, err)
	remove = func() { cluster.Kubectl("delete", "pod", name, "-n", System, "--ignore-not-found").OK(t) }
	t.Cleanup(remove)
	return remove
}

func TestPathsArePlainWhileAnOlderReplicaMayBeCalled(t *testing.T) {
	r := startReplica(t, install(t, "helm"))
	r.awaitClosed(t, plainPaths)

	r.Install("helm", "--set", "webhook.secretPaths=false").OK(t)
	r.awaitPlain(t)

	removeOld := addPod(t, r.Cluster, "old")
	r.Install("helm", "--reset-values").OK(t)
	// A refusal waits for its turn to read the configurations, so these outlast the hurried keeper's delay.
	for range 3 {
		_, err := r.post(t, "/unknown")
		Must(t, err)
		r.wantPaths(t, plainPaths)
	}
	removeOld()
	r.awaitClosed(t, plainPaths)

	// A rollback to a chart without secret paths takes away the right to read the Deployment, and then changes it.
	const withoutDeployments = `{"rules": [{"apiGroups": [""], "resources": ["secrets"], "verbs": ["*"]}]}`
	r.Kubectl("patch", "role", apis.ServerName, "-n", System, "-p", withoutDeployments).OK(t)
	r.Kubectl("rollout", "restart", "deployment", apis.ServerName, "-n", System).OK(t)
	r.awaitPlain(t)
}
