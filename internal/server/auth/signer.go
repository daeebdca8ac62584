package auth

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// Signer makes tokens that any replica can check, from a Secret that the replicas share.
type Signer struct {
	Cluster *kube.Cluster
	// Namespace and Name are the Secret's.
	Namespace string
	Name      string

	secret   atomic.Pointer[[]byte]
	previous atomic.Pointer[Signer]

	mu        sync.Mutex
	listeners []func()
}

// OnChange has a function called when the secret is first read, and whenever it changes.
func (s *Signer) OnChange(listener func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listeners = append(s.listeners, listener)
}

// Sign returns the token for a statement, whose first word says what kind it is.
func (s *Signer) Sign(words ...string) string {
	mac := hmac.New(sha256.New, *s.secret.Load())
	mac.Write(manifest.JSON(words))
	return hex.EncodeToString(mac.Sum(nil))
}

// Previous returns a Signer with the secret from before a rotation, or nil if the Secret has none.
func (s *Signer) Previous() *Signer { return s.previous.Load() }

// Verify reports whether a token is the one for a statement, under the secret or the previous one.
func (s *Signer) Verify(token string, words ...string) bool {
	if hmac.Equal([]byte(token), []byte(s.Sign(words...))) {
		return true
	}
	previous := s.Previous()
	return previous != nil && previous.Verify(token, words...)
}

// Ready is a readiness check, which must pass before anything is signed.
func (s *Signer) Ready(*http.Request) error {
	if s.secret.Load() == nil {
		return errors.New("the signing secret is not read yet")
	}
	return nil
}

// Loop returns the runnable that follows the Secret.
func (s *Signer) Loop() *kube.Loop {
	return &kube.Loop{
		Name:    "signer",
		Sources: []kube.Source{secretSource(s.Cluster, s.Namespace, s.Name)},
		Sync: func(ctx context.Context) (time.Duration, error) {
			return time.Hour, s.sync(ctx)
		},
	}
}

func (s *Signer) sync(ctx context.Context) error {
	stored, err := s.ensureSecret(ctx)
	if err != nil {
		return fmt.Errorf("keeping Secret %s: %w", s.Name, err)
	}
	// The previous secret comes first, so that no token is refused in between.
	s.previous.Store(signerOf(stored.Data[apis.KeyPreviousSecret]))
	secret := stored.Data[apis.KeySigningSecret]
	inUse := s.secret.Swap(&secret)
	if inUse != nil && bytes.Equal(*inUse, secret) {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, listener := range s.listeners {
		listener()
	}
	return nil
}

// signerOf returns a Signer whose secret never changes, or nil if the secret is empty.
func signerOf(secret []byte) *Signer {
	if len(secret) == 0 {
		return nil
	}
	signer := &Signer{}
	signer.secret.Store(&secret)
	return signer
}

// ensureSecret returns the stored Secret. It writes the Secret first if that is missing or empty.
func (s *Signer) ensureSecret(ctx context.Context) (*corev1.Secret, error) {
	secrets := s.Cluster.CoreV1().Secrets(s.Namespace)
	stored, err := secrets.Get(ctx, s.Name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Name: s.Name}, Data: s.secretData(nil)}
		return secrets.Create(ctx, secret, metav1.CreateOptions{})
	}
	if err != nil {
		return nil, err
	}
	if len(stored.Data[apis.KeySigningSecret]) > 0 {
		return stored, nil
	}
	stored.Data = s.secretData(stored.Data[apis.KeyPreviousSecret])
	return secrets.Update(ctx, stored, metav1.UpdateOptions{})
}

// secretData fills a Secret that has no secret. If it has a previous one, someone has asked for a rotation. Otherwise
// the secrets in use are preferred to a new one, so that tokens stay valid after a deletion by mistake.
func (s *Signer) secretData(previous []byte) map[string][]byte {
	data := map[string][]byte{apis.KeySigningSecret: []byte(rand.Text() + rand.Text())}
	if len(previous) > 0 {
		data[apis.KeyPreviousSecret] = previous
		return data
	}
	if inUse := s.secret.Load(); inUse != nil {
		data[apis.KeySigningSecret] = *inUse
	}
	if inUse := s.Previous(); inUse != nil {
		data[apis.KeyPreviousSecret] = *inUse.secret.Load()
	}
	return data
}
