// Package certs keeps the webhook's certificate in a Secret, and the API server's trust in step with it.
//
// cert-controller does a like job, but swaps its authority in one step, which fails requests until
// every replica has followed, and it needs to list all the Secrets of its namespace. Here the old and
// the new certificate are both trusted for a while, and each replica changes over within that time.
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

const (
	// settle is how long the API servers get to learn of a new certificate before it is served.
	settle = 3 * time.Second
	// overlap is how long the old one stays trusted, for a replica that is slow to hear.
	overlap = 10 * time.Minute
)

// Rotator issues, publishes and serves the certificate. Every replica runs one.
type Rotator struct {
	Client            kubernetes.Interface
	Namespace, Secret string
	// Webhooks names both the mutating and the validating configuration.
	Webhooks string
	Hosts    []string
	Lifetime time.Duration

	serving atomic.Pointer[tls.Certificate]
	// next is published, and waits to be served.
	next      []byte
	published time.Time
}

// GetCertificate serves from memory: a mounted Secret would lag by a minute or more.
func (k *Rotator) GetCertificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	return k.serving.Load(), k.Ready(nil)
}

// Ready is a readiness check.
func (k *Rotator) Ready(*http.Request) error {
	if k.serving.Load() == nil {
		return errors.New("no certificate is published yet")
	}
	return nil
}

// Loop returns the runnable that follows the Secret and the webhook configurations.
func (k *Rotator) Loop() *kube.Loop {
	admission := k.Client.AdmissionregistrationV1().RESTClient()
	return &kube.Loop{Name: "certificate", Sync: k.sync, Sources: []kube.Source{
		{Client: k.Client.CoreV1().RESTClient(), Resource: "secrets", Type: &corev1.Secret{}, Namespace: k.Namespace, Name: k.Secret},
		{Client: admission, Resource: "mutatingwebhookconfigurations", Type: &admissionv1.MutatingWebhookConfiguration{}, Name: k.Webhooks},
		{Client: admission, Resource: "validatingwebhookconfigurations", Type: &admissionv1.ValidatingWebhookConfiguration{}, Name: k.Webhooks},
	}}
}

func (k *Rotator) sync(ctx context.Context) (time.Duration, error) {
	// The configurations are read first: a write of them then conflicts if another replica has
	// published a later certificate.
	client := k.Client.AdmissionregistrationV1()
	mutating, errMutating := client.MutatingWebhookConfigurations().Get(ctx, k.Webhooks, metav1.GetOptions{})
	validating, errValidating := client.ValidatingWebhookConfigurations().Get(ctx, k.Webhooks, metav1.GetOptions{})
	if err := errors.Join(errMutating, errValidating); err != nil {
		return 0, fmt.Errorf("reading the webhook configurations: %w", err)
	}
	latest, err := k.ensureSecret(ctx)
	if err != nil {
		return 0, fmt.Errorf("keeping Secret %s: %w", k.Secret, err)
	}
	var changedMutating, changedValidating bool
	for i := range mutating.Webhooks {
		changedMutating = k.trust(&mutating.Webhooks[i].ClientConfig, latest) || changedMutating
	}
	for i := range validating.Webhooks {
		changedValidating = k.trust(&validating.Webhooks[i].ClientConfig, latest) || changedValidating
	}
	if changedMutating {
		_, err = client.MutatingWebhookConfigurations().Update(ctx, mutating, metav1.UpdateOptions{})
	}
	if changedValidating && err == nil {
		_, err = client.ValidatingWebhookConfigurations().Update(ctx, validating, metav1.UpdateOptions{})
	}
	if err != nil {
		return 0, fmt.Errorf("publishing the certificate: %w", err)
	}
	return k.serve(latest), nil
}

// trust makes a webhook accept a certificate, and reports whether that changed it.
func (k *Rotator) trust(config *admissionv1.WebhookClientConfig, latest *tls.Certificate) bool {
	bundle := encode(latest.Leaf.Raw)
	if time.Since(issuedAt(latest)) < overlap {
		if bytes.Contains(config.CABundle, bundle) {
			return false
		}
		const mostKept = 4 << 10 // A few certificates, should it rotate again and again.
		old := config.CABundle
		if cut := bytes.LastIndex(old[:min(len(old), mostKept)], []byte("-----BEGIN")); len(old) > mostKept && cut >= 0 {
			old = old[:cut]
		}
		bundle = append(bundle, old...)
	}
	changed := !bytes.Equal(config.CABundle, bundle)
	config.CABundle = bundle
	return changed
}

// serve changes over to a published certificate when it is time, and returns when to look again.
func (k *Rotator) serve(latest *tls.Certificate) time.Duration {
	if !bytes.Equal(k.next, latest.Leaf.Raw) {
		k.next, k.published = latest.Leaf.Raw, time.Now()
	}
	if wait := settle - time.Since(k.published); wait > 0 && k.serving.Load() != nil {
		return wait
	}
	k.serving.Store(latest)
	metrics.CertificateExpiry.Set(float64(latest.Leaf.NotAfter.Unix()))
	return min(overlap, time.Until(renewAt(latest)))
}

func (k *Rotator) ensureSecret(ctx context.Context) (*tls.Certificate, error) {
	client := k.Client.CoreV1().Secrets(k.Namespace)
	secret, err := client.Get(ctx, k.Secret, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		secret = &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Name: k.Secret}}
	} else if err != nil {
		return nil, err
	}
	if pair := usable(secret.Data[corev1.TLSCertKey], secret.Data[corev1.TLSPrivateKeyKey], k.Hosts); pair != nil {
		return pair, nil
	}
	certPEM, keyPEM, err := issue(k.Hosts, k.Lifetime)
	if err != nil {
		return nil, err
	}
	secret.Data = map[string][]byte{corev1.TLSCertKey: certPEM, corev1.TLSPrivateKeyKey: keyPEM}
	if secret.UID == "" {
		_, err = client.Create(ctx, secret, metav1.CreateOptions{})
	} else {
		_, err = client.Update(ctx, secret, metav1.UpdateOptions{})
	}
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(certPEM, keyPEM)
	return &pair, err
}
