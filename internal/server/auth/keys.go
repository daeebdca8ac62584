package auth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
)

// Keys holds the API keys that a Secret lists. If the Secret is broken or deleted, the last good keys stay valid.
type Keys struct {
	Cluster *kube.Cluster
	// Namespace and Name are the Secret's.
	Namespace string
	Name      string

	// keys is nil until the Secret has been read.
	keys atomic.Pointer[[]apiKey]
	// lastProblem is the problem that the last Event was about.
	lastProblem string
}

// Find returns the owner of a key.
func (k *Keys) Find(key string) (Caller, bool) {
	keys := k.keys.Load()
	if keys == nil {
		return Caller{}, false
	}
	return findOwner(*keys, key)
}

// Ready is a readiness check. A broken Secret passes it, since admission must not depend on the API's keys.
func (k *Keys) Ready(*http.Request) error {
	if k.keys.Load() == nil {
		return errors.New("the keys are not read yet")
	}
	return nil
}

// Loop returns the runnable that follows the Secret.
func (k *Keys) Loop() *kube.Loop {
	return &kube.Loop{
		Name:    "keys",
		Sources: []kube.Source{secretSource(k.Cluster, k.Namespace, k.Name)},
		Sync: func(ctx context.Context) (time.Duration, error) {
			return time.Minute, k.sync(ctx)
		},
	}
}

func secretSource(cluster *kube.Cluster, namespace, name string) kube.Source {
	return kube.Source{
		Client:    cluster.CoreV1().RESTClient(),
		Resource:  "secrets",
		Type:      &corev1.Secret{},
		Namespace: namespace,
		Name:      name,
	}
}

func (k *Keys) sync(ctx context.Context) error {
	secrets := k.Cluster.CoreV1().Secrets(k.Namespace)
	secret, err := secrets.Get(ctx, k.Name, metav1.GetOptions{})
	isFirstRead := k.keys.Load() == nil
	if apierrors.IsNotFound(err) && isFirstRead {
		secret, err = secrets.Create(ctx, newKeysSecret(k.Name), metav1.CreateOptions{})
	}
	if apierrors.IsNotFound(err) {
		k.reportProblem(ctx, "KeysMissing", errors.New("it is missing"))
		return nil
	}
	if err != nil {
		return fmt.Errorf("reading Secret %s: %w", k.Name, err)
	}
	k.load(ctx, secret)
	return nil
}

// newKeysSecret returns a Secret with one random key, for an admin.
func newKeysSecret(name string) *corev1.Secret {
	// E2B's clients accept only "e2b_" and 40 hexadecimal digits.
	const digits = 40
	key := "e2b_" + (sandbox.NewID() + sandbox.NewID())[:digits]
	file := fmt.Sprintf("- key: %s\n  user: admin\n  team: admin\n  admin: true\n", key)
	return &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Data:       map[string][]byte{apis.KeyAPIKeys: []byte(file)},
	}
}

func (k *Keys) load(ctx context.Context, secret *corev1.Secret) {
	keys, err := parseKeyFile(secret.Data[apis.KeyAPIKeys])
	if err != nil {
		// If there are no good keys to keep, the server becomes ready with none.
		k.keys.CompareAndSwap(nil, &[]apiKey{})
		k.reportProblem(ctx, "KeysRejected", err)
		return
	}
	k.keys.Store(&keys)
	k.lastProblem = ""
	metrics.KeysValid.Set(1)
}

// reportProblem logs a problem and records an Event, once for as long as the problem stays the same.
func (k *Keys) reportProblem(ctx context.Context, reason string, problem error) {
	metrics.KeysValid.Set(0)
	if k.lastProblem == problem.Error() {
		return
	}
	k.lastProblem = problem.Error()
	logr.FromContextOrDiscard(ctx).Error(problem, "the keys Secret is not loaded")
	secret := &corev1.ObjectReference{APIVersion: "v1", Kind: "Secret", Namespace: k.Namespace, Name: k.Name}
	k.Cluster.Eventf(secret, corev1.EventTypeWarning, reason, "the last good keys hold: %v", problem)
}
