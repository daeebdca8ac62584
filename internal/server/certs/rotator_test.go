package certs

import (
	"crypto/tls"
	"testing"
	"time"
)

func TestARenewedCertificateIsServedOnlyAfterTheAPIServersKnowIt(t *testing.T) {
	rotator := &Rotator{}
	if _, err := rotator.GetCertificate(nil); err == nil {
		t.Error("a rotator without a certificate is ready")
	}
	first := newCertificate(t, time.Hour)
	second := newCertificate(t, time.Hour)
	start := issuedAt(second)
	steps := []struct {
		name           string
		at             time.Duration
		latest, served *tls.Certificate
		lookAgain      time.Duration
	}{
		{"the first is served at once", 0, first, first, 10 * time.Minute},
		{"the second is published", time.Minute, second, first, 3 * time.Second},
		{"the delay goes on", time.Minute + 2*time.Second, second, first, time.Second},
		{"the delay ends", time.Minute + 3*time.Second, second, second, 10 * time.Minute},
		{"renewal is near", 39 * time.Minute, second, second, time.Minute},
	}
	for _, step := range steps {
		if got := rotator.serve(step.latest, start.Add(step.at)); got != step.lookAgain {
			t.Errorf("%s: it looks again in %s, want %s", step.name, got, step.lookAgain)
		}
		if got, err := rotator.GetCertificate(nil); got != step.served || err != nil {
			t.Errorf("%s: the wrong certificate is served (%v)", step.name, err)
		}
	}
}
