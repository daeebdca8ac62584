package webhookport

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"k8s.io/client-go/util/cert"
)

// Clients says whose certificates may call the webhooks. The zero value asks for no certificate.
type Clients struct {
	Authorities *x509.CertPool
	// Names are common names or DNS names. If there are none, every certificate of the authorities may call.
	Names []string
}

// ParseClients reads the authorities from PEM, which may be empty.
func ParseClients(authoritiesPEM string, names []string) (Clients, error) {
	if authoritiesPEM == "" {
		if len(names) > 0 {
			return Clients{}, errors.New("names are given, but no authority that signs them")
		}
		return Clients{}, nil
	}
	authorities, err := cert.NewPoolFromBytes([]byte(authoritiesPEM))
	if err != nil {
		return Clients{}, fmt.Errorf("the authority must be a certificate in PEM: %w", err)
	}
	return Clients{Authorities: authorities, Names: names}, nil
}

func (c Clients) require(config *tls.Config) {
	if c.Authorities == nil {
		return
	}
	config.ClientAuth = tls.RequireAndVerifyClientCert
	config.ClientCAs = c.Authorities
	config.VerifyConnection = c.checkName
}

func (c Clients) checkName(state tls.ConnectionState) error {
	leaf := state.PeerCertificates[0]
	has := func(name string) bool { return name == leaf.Subject.CommonName || slices.Contains(leaf.DNSNames, name) }
	if len(c.Names) == 0 || slices.ContainsFunc(c.Names, has) {
		return nil
	}
	return fmt.Errorf("the client %q is not in the chart's webhook.clientNames", leaf.Subject.CommonName)
}
