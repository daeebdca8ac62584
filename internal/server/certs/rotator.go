// Package certs keeps the webhook's certificate in a Secret, and the API server's trust in step with it.
//
// cert-controller does a similar job, but it swaps its authority in one step, which fails requests until every
// replica has followed, and it must list all the Secrets of its namespace. Here the old and the new certificate
// are both trusted for a while, and each replica changes over within that time.
package certs

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"

	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
)

// publishDelay is how long the API servers get to learn of a new certificate before it is served.
const publishDelay = 3 * time.Second

// Rotator issues, publishes and serves the certificate. Every replica runs one.
type Rotator struct {
	Client            kubernetes.Interface
	Namespace, Secret string
	// Webhooks names both the mutating and the validating configuration.
	Webhooks string
	Hosts    []string
	Lifetime time.Duration

	serving atomic.Pointer[tls.Certificate]
	// published is the latest certificate that the API server was told of, at publishedAt.
	published   []byte
	publishedAt time.Time
}

// GetCertificate serves from memory, because a mounted Secret would lag by a minute or more.
func (r *Rotator) GetCertificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	return r.serving.Load(), r.Ready(nil)
}

// Ready is a readiness check.
func (r *Rotator) Ready(*http.Request) error {
	if r.serving.Load() == nil {
		return errors.New("no certificate is published yet")
	}
	return nil
}

// Loop returns the runnable that follows the Secret and the webhook configurations.
func (r *Rotator) Loop() *kube.Loop {
	admission := r.Client.AdmissionregistrationV1().RESTClient()
	return &kube.Loop{
		Name: "certificate",
		Sync: r.sync,
		Sources: []kube.Source{{
			Client:    r.Client.CoreV1().RESTClient(),
			Resource:  "secrets",
			Type:      &corev1.Secret{},
			Namespace: r.Namespace,
			Name:      r.Secret,
		}, {
			Client:   admission,
			Resource: "mutatingwebhookconfigurations",
			Type:     &admissionv1.MutatingWebhookConfiguration{},
			Name:     r.Webhooks,
		}, {
			Client:   admission,
			Resource: "validatingwebhookconfigurations",
			Type:     &admissionv1.ValidatingWebhookConfiguration{},
			Name:     r.Webhooks,
		}},
	}
}

func (r *Rotator) sync(ctx context.Context) (time.Duration, error) {
	// The configurations are read first, so that a write of them conflicts if another replica has published a
	// later certificate.
	webhooks, err := r.readWebhooks(ctx)
	if err != nil {
		return 0, fmt.Errorf("reading the webhook configurations: %w", err)
	}
	latest, err := r.ensureSecret(ctx)
	if err != nil {
		return 0, fmt.Errorf("keeping Secret %s: %w", r.Secret, err)
	}
	if err := r.publish(ctx, webhooks, latest); err != nil {
		return 0, fmt.Errorf("publishing the certificate: %w", err)
	}
	return r.serve(latest, time.Now()), nil
}

// serve changes over to a published certificate when it is time, and returns when to look again.
func (r *Rotator) serve(latest *tls.Certificate, now time.Time) time.Duration {
	if !bytes.Equal(r.published, latest.Leaf.Raw) {
		r.published = latest.Leaf.Raw
		r.publishedAt = now
	}
	remaining := r.publishedAt.Add(publishDelay).Sub(now)
	if remaining > 0 && r.serving.Load() != nil {
		return remaining
	}
	r.serving.Store(latest)
	metrics.CertificateExpiry.Set(float64(latest.Leaf.NotAfter.Unix()))
	return min(overlap, renewAt(latest).Sub(now))
}

// ensureSecret returns the stored certificate, after it has replaced one that is missing or due for renewal.
func (r *Rotator) ensureSecret(ctx context.Context) (*tls.Certificate, error) {
	secrets := r.Client.CoreV1().Secrets(r.Namespace)
	secret, err := secrets.Get(ctx, r.Secret, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		secret = &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Name: r.Secret}}
	} else if err != nil {
		return nil, err
	}
	stored := usable(secret.Data[corev1.TLSCertKey], secret.Data[corev1.TLSPrivateKeyKey], r.Hosts, time.Now())
	if stored != nil {
		return stored, nil
	}
	certPEM, keyPEM, err := issue(r.Hosts, r.Lifetime)
	if err != nil {
		return nil, err
	}
	secret.Data = map[string][]byte{corev1.TLSCertKey: certPEM, corev1.TLSPrivateKeyKey: keyPEM}
	if secret.UID == "" {
		_, err = secrets.Create(ctx, secret, metav1.CreateOptions{})
	} else {
		_, err = secrets.Update(ctx, secret, metav1.UpdateOptions{})
	}
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(certPEM, keyPEM)
	return &pair, err
}
