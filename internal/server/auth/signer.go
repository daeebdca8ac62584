package auth

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// Signer makes tokens that any replica can check, from a secret that they share.
type Signer struct {
	Cluster         *kube.Cluster
	Namespace, Name string

	secret atomic.Pointer[[]byte]
}

// Sign returns the token for a statement, whose first word says what kind it is.
func (s *Signer) Sign(words ...string) string {
	mac := hmac.New(sha256.New, *s.secret.Load())
	mac.Write(manifest.JSON(words))
	return hex.EncodeToString(mac.Sum(nil))
}

// Signed reports whether a token is the one for a statement.
func (s *Signer) Signed(token string, words ...string) bool {
	return hmac.Equal([]byte(token), []byte(s.Sign(words...)))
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
		Name: "signer", Sources: []kube.Source{secretSource(s.Cluster, s.Namespace, s.Name)},
		Sync: func(ctx context.Context) (time.Duration, error) { return time.Hour, s.sync(ctx) },
	}
}

func (s *Signer) sync(ctx context.Context) error {
	client := s.Cluster.CoreV1().Secrets(s.Namespace)
	stored, err := client.Get(ctx, s.Name, metav1.GetOptions{})
	missing := apierrors.IsNotFound(err)
	if missing || err == nil && len(stored.Data[apis.KeySigningSecret]) == 0 {
		// What is in use goes back, so that a deletion by mistake voids no token.
		stored.Name, stored.Data = s.Name, map[string][]byte{apis.KeySigningSecret: *cmp.Or(s.secret.Load(), new([]byte(rand.Text()+rand.Text())))}
		if missing {
			stored, err = client.Create(ctx, stored, metav1.CreateOptions{})
		} else {
			stored, err = client.Update(ctx, stored, metav1.UpdateOptions{})
		}
	}
	if err != nil {
		return fmt.Errorf("keeping Secret %s: %w", s.Name, err)
	}
	s.secret.Store(new(stored.Data[apis.KeySigningSecret]))
	return nil
}
