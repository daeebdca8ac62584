package certs

import (
	"bytes"
	"context"
	"crypto/tls"
	"time"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const (
	// overlap is how long the old certificate stays trusted, for a replica that is slow to hear of the new one.
	overlap = 10 * time.Minute
	// maxOldBundleSize keeps a few old certificates, should they be replaced again and again within the overlap.
	maxOldBundleSize = 4 << 10
)

// webhookConfigurations are the two objects whose CA bundles must hold the certificate.
type webhookConfigurations struct {
	mutating   *admissionv1.MutatingWebhookConfiguration
	validating *admissionv1.ValidatingWebhookConfiguration
}

func (r *Rotator) readWebhooks(ctx context.Context) (webhookConfigurations, error) {
	client := r.Client.AdmissionregistrationV1()
	mutating, err := client.MutatingWebhookConfigurations().Get(ctx, r.Webhooks, metav1.GetOptions{})
	if err != nil {
		return webhookConfigurations{}, err
	}
	validating, err := client.ValidatingWebhookConfigurations().Get(ctx, r.Webhooks, metav1.GetOptions{})
	return webhookConfigurations{mutating: mutating, validating: validating}, err
}

// publish makes every webhook accept a certificate. It writes only a configuration that changes.
func (r *Rotator) publish(ctx context.Context, webhooks webhookConfigurations, latest *tls.Certificate) error {
	client := r.Client.AdmissionregistrationV1()
	var mutating, validating []*admissionv1.WebhookClientConfig
	for i := range webhooks.mutating.Webhooks {
		mutating = append(mutating, &webhooks.mutating.Webhooks[i].ClientConfig)
	}
	for i := range webhooks.validating.Webhooks {
		validating = append(validating, &webhooks.validating.Webhooks[i].ClientConfig)
	}
	mutatingChanged := trust(mutating, latest)
	validatingChanged := trust(validating, latest)
	if mutatingChanged {
		_, err := client.MutatingWebhookConfigurations().Update(ctx, webhooks.mutating, metav1.UpdateOptions{})
		if err != nil {
			return err
		}
	}
	if !validatingChanged {
		return nil
	}
	_, err := client.ValidatingWebhookConfigurations().Update(ctx, webhooks.validating, metav1.UpdateOptions{})
	return err
}

// trust sets the webhooks' CA bundles, and reports whether any changed.
func trust(configs []*admissionv1.WebhookClientConfig, latest *tls.Certificate) bool {
	changed := false
	for _, config := range configs {
		bundle := nextBundle(config.CABundle, latest, time.Now())
		if !bytes.Equal(config.CABundle, bundle) {
			config.CABundle = bundle
			changed = true
		}
	}
	return changed
}

// nextBundle returns the latest certificate, followed during the overlap by those that are trusted now.
func nextBundle(current []byte, latest *tls.Certificate, now time.Time) []byte {
	latestPEM := encode(latest.Leaf.Raw)
	if now.Sub(issuedAt(latest)) >= overlap {
		return latestPEM
	}
	if bytes.Contains(current, latestPEM) {
		return current
	}
	if len(current) > maxOldBundleSize {
		if end := bytes.LastIndex(current[:maxOldBundleSize], []byte("-----BEGIN")); end >= 0 {
			current = current[:end]
		}
	}
	return append(latestPEM, current...)
}
