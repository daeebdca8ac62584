// Package egress keeps what the egress proxy and the pods that use it need from the server: the proxy's certificate
// authority, and in each namespace a ConfigMap with the proxy's address and the certificates to trust.
package egress

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/util/cert"
	"k8s.io/client-go/util/keyutil"

	"helm-sandbox/internal/apis"
)

const (
	// authorityLifetime is long, because a running process does not read its trusted certificates again.
	authorityLifetime = 10 * 365 * 24 * time.Hour
	// backdating covers the certificates that the authority signs, which start a month in the past.
	backdating = 60 * 24 * time.Hour
)

// Authority is the content of the Secret that the server and the proxy share.
type Authority struct {
	// Certificate signs a certificate for each domain that has a credential.
	Certificate tls.Certificate
	// GrantKey signs the grants.
	GrantKey []byte
}

// ReadAuthority returns nil unless the Secret holds an authority.
func ReadAuthority(secret *corev1.Secret) *Authority {
	key := secret.Data[corev1.TLSPrivateKeyKey]
	certificate, err := tls.X509KeyPair(secret.Data[corev1.TLSCertKey], key)
	if err != nil || !certificate.Leaf.IsCA || time.Now().After(certificate.Leaf.NotAfter) {
		return nil
	}
	return &Authority{Certificate: certificate, GrantKey: key}
}

// ensureAuthority returns the stored authority, after it has replaced one that is missing or cannot be used.
func ensureAuthority(ctx context.Context, secrets typedcorev1.SecretInterface) (*Authority, error) {
	secret, err := secrets.Get(ctx, apis.EgressName, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	if stored := ReadAuthority(secret); stored != nil {
		return stored, nil
	}
	secret.Data, err = NewAuthorityData()
	if err != nil {
		return nil, err
	}
	if _, err := secrets.Update(ctx, secret, metav1.UpdateOptions{}); err != nil {
		return nil, err
	}
	return ReadAuthority(secret), nil
}

// NewAuthorityData returns the Secret's data for a new authority.
func NewAuthorityData() (map[string][]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: apis.EgressName + " " + rand.Text()},
		NotBefore:             time.Now().Add(-backdating),
		NotAfter:              time.Now().Add(authorityLifetime),
		KeyUsage:              x509.KeyUsageCertSign,
		IsCA:                  true,
		MaxPathLenZero:        true,
		BasicConstraintsValid: true,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	keyPEM, err := keyutil.MarshalPrivateKeyToPEM(key)
	return map[string][]byte{corev1.TLSCertKey: encode(der), corev1.TLSPrivateKeyKey: keyPEM}, err
}

func encode(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: cert.CertificateBlockType, Bytes: der})
}
