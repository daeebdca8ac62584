package certs

import (
	"bytes"
	"slices"
	"testing"
	"time"

	admissionv1 "k8s.io/api/admissionregistration/v1"
)

func TestTheOldCertificateStaysTrustedForTenMinutes(t *testing.T) {
	latest := newCertificate(t, time.Hour)
	newPEM := encode(latest.Leaf.Raw)
	oldPEM, _ := issuePEM(t, time.Hour)
	both := slices.Concat(newPEM, oldPEM)
	tests := []struct {
		name          string
		age           time.Duration
		current, want []byte
	}{
		{"the first certificate", 0, nil, newPEM},
		{"a renewal", 0, oldPEM, both},
		{"just before the overlap ends", 10*time.Minute - time.Second, both, both},
		{"when it ends", 10 * time.Minute, both, newPEM},
	}
	for _, tt := range tests {
		if got := nextBundle(tt.current, latest, issuedAt(latest).Add(tt.age)); !bytes.Equal(got, tt.want) {
			t.Errorf("%s gives:\n%s", tt.name, got)
		}
	}
}

func TestRepeatedRenewalsKeepTheBundleSmallAndWhole(t *testing.T) {
	previous := newCertificate(t, time.Hour)
	bundle := encode(previous.Leaf.Raw)
	for range 20 {
		latest := newCertificate(t, time.Hour)
		bundle = nextBundle(bundle, latest, issuedAt(latest))
		if err := verify(previous, bundle, hosts[0], time.Now()); err != nil {
			t.Fatalf("the previous certificate is no longer trusted: %v", err)
		}
		previous = latest
	}
	if len(bundle) > 5<<10 || !bytes.HasSuffix(bundle, []byte("-----END CERTIFICATE-----\n")) {
		t.Errorf("the bundle has %d bytes:\n%s", len(bundle), bundle)
	}
}

func TestEveryWebhookIsUpdatedAndOnlyOnce(t *testing.T) {
	latest := newCertificate(t, time.Hour)
	want := encode(latest.Leaf.Raw)
	configs := []*admissionv1.WebhookClientConfig{{}, {}, {CABundle: want}}
	if !trust(configs, latest) {
		t.Error("the first call reports no change")
	}
	for i, config := range configs {
		if !bytes.Equal(config.CABundle, want) {
			t.Errorf("webhook %d trusts:\n%s", i, config.CABundle)
		}
	}
	if trust(configs, latest) {
		t.Error("the second call reports a change")
	}
}
