package auth_test

import (
	"context"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/tools/events"

	"helm-sandbox/internal/server/kube"
	"helm-sandbox/test/harness"
)

const namespace = metav1.NamespaceDefault

func TestMain(m *testing.M) { harness.Main(m) }

// newCluster returns the package's API server, and the Events that are recorded through it.
func newCluster(t *testing.T) (*kube.Cluster, chan string) {
	t.Helper()
	recorder := events.NewFakeRecorder(10)
	return &kube.Cluster{Interface: harness.SharedCluster(t), Events: recorder}, recorder.Events
}

// syncOnce runs one pass of a loop.
func syncOnce(t *testing.T, loop *kube.Loop) {
	t.Helper()
	_, err := loop.Sync(t.Context())
	harness.Must(t, err)
}

// start runs a loop until the test ends.
func start(t *testing.T, loop *kube.Loop) {
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- loop.Start(ctx) }()
	t.Cleanup(func() {
		cancel()
		harness.Must(t, <-stopped)
	})
}

func secrets(t *testing.T) typedcorev1.SecretInterface {
	return harness.SharedCluster(t).CoreV1().Secrets(namespace)
}

func readSecret(t *testing.T, name, key string) string {
	t.Helper()
	secret, err := secrets(t).Get(t.Context(), name, metav1.GetOptions{})
	harness.Must(t, err)
	return string(secret.Data[key])
}

func newSecret(name, key, value string) *corev1.Secret {
	return &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Name: name}, StringData: map[string]string{key: value}}
}

func createSecret(t *testing.T, name, key, value string) {
	t.Helper()
	_, err := secrets(t).Create(t.Context(), newSecret(name, key, value), metav1.CreateOptions{})
	harness.Must(t, err)
}

func updateSecret(t *testing.T, name, key, value string) {
	t.Helper()
	_, err := secrets(t).Update(t.Context(), newSecret(name, key, value), metav1.UpdateOptions{})
	harness.Must(t, err)
}

func deleteSecret(t *testing.T, name string) {
	t.Helper()
	harness.Must(t, secrets(t).Delete(t.Context(), name, metav1.DeleteOptions{}))
}
