package certs

import (
	"crypto/tls"
	"crypto/x509"
	"testing"
	"time"
)

var hosts = []string{"helm-sandbox.system.svc", "127.0.0.1"}

func issuePEM(t *testing.T, lifetime time.Duration) (certPEM, keyPEM []byte) {
	t.Helper()
	certPEM, keyPEM, err := issue(hosts, lifetime)
	if err != nil {
		t.Fatal(err)
	}
	return certPEM, keyPEM
}

func newCertificate(t *testing.T, lifetime time.Duration) *tls.Certificate {
	t.Helper()
	pair, err := tls.X509KeyPair(issuePEM(t, lifetime))
	if err != nil {
		t.Fatal(err)
	}
	return &pair
}

// verify checks a certificate as an API server with a CA bundle does.
func verify(c *tls.Certificate, bundle []byte, host string, now time.Time) error {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(bundle)
	_, err := c.Leaf.Verify(x509.VerifyOptions{Roots: roots, DNSName: host, CurrentTime: now})
	return err
}

func TestACertificateServesItsHostsForItsLifetime(t *testing.T) {
	c := newCertificate(t, time.Hour)
	tests := []struct {
		host  string
		after time.Duration
		valid bool
	}{
		{hosts[0], 0, true},
		{hosts[1], 0, true},
		{"other.system.svc", 0, false},
		{hosts[0], -4 * time.Minute, true},
		{hosts[0], -6 * time.Minute, false},
		{hosts[0], 59 * time.Minute, true},
		{hosts[0], 61 * time.Minute, false},
	}
	for _, tt := range tests {
		err := verify(c, encode(c.Leaf.Raw), tt.host, issuedAt(c).Add(tt.after))
		if (err == nil) != tt.valid {
			t.Errorf("%s after %s gives %v", tt.host, tt.after, err)
		}
	}
	if c.Leaf.IsCA {
		t.Error("the certificate may sign others")
	}
}

func TestAStoredPairIsUsedForTwoThirdsOfItsLifetime(t *testing.T) {
	now := time.Now()
	certPEM, keyPEM := issuePEM(t, 30*time.Hour)
	_, otherKey := issuePEM(t, 30*time.Hour)
	tests := []struct {
		name  string
		key   []byte
		hosts []string
		age   time.Duration
		want  bool
	}{
		{"before renewal", keyPEM, hosts, 19 * time.Hour, true},
		{"due for renewal", keyPEM, hosts, 21 * time.Hour, false},
		{"a host is new", keyPEM, []string{hosts[0], "new.svc"}, 0, false},
		{"another key", otherKey, hosts, 0, false},
		{"no key", nil, hosts, 0, false},
	}
	for _, tt := range tests {
		if got := usable(certPEM, tt.key, tt.hosts, now.Add(tt.age)) != nil; got != tt.want {
			t.Errorf("%s: usable is %t", tt.name, got)
		}
	}
}
