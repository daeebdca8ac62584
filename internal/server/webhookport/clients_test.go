package webhookport_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"k8s.io/client-go/util/keyutil"

	. "helm-sandbox/test/harness"
)

// issue returns a client's certificate, or an authority's if there is no parent.
func issue(t *testing.T, parent *tls.Certificate, commonName string, dnsNames ...string) *tls.Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Must(t, err)
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: commonName},
		DNSNames:              dnsNames,
		NotAfter:              time.Now().Add(time.Hour),
		IsCA:                  parent == nil,
		BasicConstraintsValid: true,
	}
	if parent == nil {
		parent = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, parent.Leaf, key.Public(), parent.PrivateKey)
	Must(t, err)
	leaf, err := x509.ParseCertificate(der)
	Must(t, err)
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}
}

func toPEM(c *tls.Certificate) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.Leaf.Raw}))
}

// startPresenting starts an API server that presents a certificate to every webhook.
func startPresenting(t *testing.T, client *tls.Certificate) *Cluster {
	key, err := keyutil.MarshalPrivateKeyToPEM(client.PrivateKey)
	Must(t, err)
	dir := Folder(t, map[string]string{
		"client.crt": toPEM(client),
		"client.key": string(key),
		"kubeconfig": `{apiVersion: v1, kind: Config,
  users: [{name: "*", user: {client-certificate: client.crt, client-key: client.key}}]}`,
	})
	admission := "apiVersion: apiserver.config.k8s.io/v1\nkind: AdmissionConfiguration\nplugins:\n"
	for _, plugin := range []string{"MutatingAdmissionWebhook", "ValidatingAdmissionWebhook"} {
		admission += fmt.Sprintf(`- name: %s
  configuration: {apiVersion: apiserver.config.k8s.io/v1, kind: WebhookAdmissionConfiguration, kubeConfigFile: %q}
`, plugin, filepath.Join(dir, "kubeconfig"))
	}
	file := filepath.Join(dir, "admission.yaml")
	Must(t, os.WriteFile(file, []byte(admission), 0o600))
	cluster, stop, err := StartAPIServer("admission-control-config-file=" + file)
	if stop != nil {
		t.Cleanup(stop)
	}
	Must(t, err)
	return cluster
}

func TestWithAnAuthorityOnlyItsNamedClientsMayCall(t *testing.T) {
	authority := issue(t, nil, "authority")
	cluster := startPresenting(t, issue(t, authority, "kube-apiserver"))
	const names = "webhook.clientNames={kube-apiserver}"
	cluster.Install("helm", "--set", names).Refused(t, "webhook.clientNames needs webhook.clientCA")
	file := filepath.Join(Folder(t, map[string]string{"ca.crt": toPEM(authority)}), "ca.crt")
	cluster.Install("helm", "--set-file", "webhook.clientCA="+file, "--set", names).OK(t)

	server, err := cluster.NewServer(t.Context())
	Must(t, err)
	Must(t, cluster.Route(t.Context(), server))
	server.Start()
	t.Cleanup(func() { Must(t, server.Stop()) })
	Eventually(t, func() error {
		_, err := cluster.DryRun(t.Context(), Stub("box", "image=busybox:1.37"))
		return err
	})

	for _, tt := range []struct {
		name        string
		certificate *tls.Certificate
		mayCall     bool
	}{
		{"no certificate", &tls.Certificate{}, false},
		{"another authority", issue(t, issue(t, nil, "authority"), "kube-apiserver"), false},
		{"another name", issue(t, authority, "kubelet"), false},
		{"the name among its DNS names", issue(t, authority, "control-plane", "kube-apiserver"), true},
	} {
		config := anyServer()
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			return tt.certificate, nil
		}
		if status, err := post(t, config, server.WebhookURL("/expand")); (err == nil) != tt.mayCall {
			t.Errorf("a client with %s gets %d (%v)", tt.name, status, err)
		}
	}
}
