package envd

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/retry"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
)

// keyRing holds the key that is derived from the signing secret, and the one before it. A kubelet takes a minute or
// more to show a changed ConfigMap to a pod, and until then the pod knows only the earlier key.
type keyRing struct {
	mu   sync.Mutex
	seed [sha256.Size]byte
	keys []ed25519.PrivateKey
}

// current returns the keys to sign with, the newest first.
func (r *keyRing) current(signer *auth.Signer) []ed25519.PrivateKey {
	r.mu.Lock()
	defer r.mu.Unlock()
	seed := seedOf(signer)
	if seed != r.seed {
		if before := signer.Previous(); before != nil {
			// This replica may have started after the rotation.
			earlier := seedOf(before)
			r.keys = []ed25519.PrivateKey{ed25519.NewKeyFromSeed(earlier[:])}
		}
		previous := r.keys[:min(1, len(r.keys))]
		r.keys = append([]ed25519.PrivateKey{ed25519.NewKeyFromSeed(seed[:])}, previous...)
		r.seed = seed
	}
	return r.keys
}

func seedOf(signer *auth.Signer) [sha256.Size]byte {
	return sha256.Sum256([]byte(signer.Sign("control key")))
}

// publicKey returns the newest key as the ConfigMap holds it. No earlier one is published, since it may have leaked.
func (a *Armer) publicKey() string {
	private := a.keys.current(a.Signer)[0]
	return base64.StdEncoding.EncodeToString(private[ed25519.SeedSize:]) + "\n"
}

// PublishKeys returns once a namespace has the current ConfigMap of public keys.
func (a *Armer) PublishKeys(ctx context.Context, namespace string) error {
	if err := a.Ready(); err != nil {
		return err
	}
	err := retry.OnError(retry.DefaultRetry, kube.IsLostRace, func() error { return a.writeKeys(ctx, namespace) })
	if err != nil {
		return fmt.Errorf("keeping ConfigMap %s/%s: %w", namespace, apis.PublicKeysName, err)
	}
	return nil
}

func (a *Armer) writeKeys(ctx context.Context, namespace string) error {
	data := map[string]string{apis.KeyPublicKeys: a.publicKey()}
	configMaps := a.Cluster.CoreV1().ConfigMaps(namespace)
	stored, err := configMaps.Get(ctx, apis.PublicKeysName, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		configMap := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: apis.PublicKeysName}, Data: data}
		_, err := configMaps.Create(ctx, configMap, metav1.CreateOptions{})
		return err
	}
	if err != nil {
		return err
	}
	if maps.Equal(stored.Data, data) && len(stored.BinaryData) == 0 {
		return nil
	}
	stored.Data = data
	stored.BinaryData = nil
	_, err = configMaps.Update(ctx, stored, metav1.UpdateOptions{})
	return err
}

// KeysLoop returns the runnable that keeps the ConfigMap of public keys where the pools are. It runs on every replica,
// because during an upgrade the leader may be of a release that has no such ConfigMap.
func (a *Armer) KeysLoop() *kube.Loop {
	var sources []kube.Source
	for _, namespace := range a.Cluster.Namespaces() {
		sources = append(sources, kube.Source{
			Client:    a.Cluster.CoreV1().RESTClient(),
			Resource:  "configmaps",
			Type:      &corev1.ConfigMap{},
			Namespace: namespace,
			Name:      apis.PublicKeysName,
		})
	}
	return &kube.Loop{
		Name:      "public keys",
		Sources:   sources,
		Subscribe: a.Signer.OnChange,
		Sync: func(ctx context.Context) (time.Duration, error) {
			if loaded := a.Ready() == nil; !loaded {
				return time.Hour, nil // Reading the secret starts another pass.
			}
			var failures []error
			for _, namespace := range a.Cluster.Namespaces() {
				failures = append(failures, a.PublishKeys(ctx, namespace))
			}
			return time.Hour, errors.Join(failures...)
		},
	}
}
