package egress

import (
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/util/cert"
)

func newAuthority(t *testing.T) (*Authority, map[string][]byte) {
	t.Helper()
	data, err := NewAuthorityData()
	if err != nil {
		t.Fatal(err)
	}
	return ReadAuthority(&corev1.Secret{Data: data}), data
}

func TestOnlyAnAuthorityWithItsOwnKeyIsRead(t *testing.T) {
	authority, data := newAuthority(t)
	_, other := newAuthority(t)
	if authority == nil {
		t.Fatal("a new authority is not read")
	}
	data[corev1.TLSPrivateKeyKey] = other[corev1.TLSPrivateKeyKey]
	leaf, key, err := cert.GenerateSelfSignedCertKey("a.example", nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	for name, data := range map[string]map[string][]byte{
		"nothing":                nil,
		"another's key":          data,
		"a server's certificate": {corev1.TLSCertKey: leaf, corev1.TLSPrivateKeyKey: key},
	} {
		if ReadAuthority(&corev1.Secret{Data: data}) != nil {
			t.Errorf("a Secret with %s is read", name)
		}
	}
}

func TestTheBundleHasOurAuthorityTheExtraOneAndThePublicOnes(t *testing.T) {
	ours, _ := newAuthority(t)
	extra, data := newAuthority(t)
	all, err := cert.ParseCertsPEM([]byte(bundleOf(ours, string(data[corev1.TLSCertKey]))))
	if err != nil {
		t.Fatal(err)
	}
	for _, wanted := range []*Authority{ours, extra} {
		if !slices.ContainsFunc(all, wanted.Certificate.Leaf.Equal) {
			t.Errorf("it lacks %s", wanted.Certificate.Leaf.Subject)
		}
	}
	if len(all) < 50 {
		t.Errorf("it has only %d certificates", len(all))
	}
}
