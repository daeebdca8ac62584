package proxy_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/elazarl/goproxy"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/egress"
	"helm-sandbox/internal/server/proxy"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

// The addresses that the test's resolver gives. The test's dialer leads each to the site, and nothing leaves loopback.
const (
	publicAddress  = "203.0.113.10"
	privateAddress = "192.168.77.10"
)

// world is the product, a proxy that has the chart's rights, and a site that answers under every name.
type world struct {
	*Stack
	options proxy.Options
	logs    *Logs
	// siteCA signs the site's certificates, except for the name untrusted.test.
	siteCA string

	mu      sync.Mutex
	lookups []string
}

func newAuthority(t *testing.T) *tls.Certificate {
	data, err := egress.NewAuthorityData()
	Must(t, err)
	return &egress.ReadAuthority(&corev1.Secret{Data: data}).Certificate
}

func serveSite(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Path {
	case "/redirect":
		http.Redirect(w, r, r.URL.Query().Get("to"), http.StatusFound)
	case "/cut", "/endless":
		fmt.Fprint(w, "the start")
		_ = http.NewResponseController(w).Flush()
		if r.URL.Path == "/cut" {
			panic(http.ErrAbortHandler)
		}
		<-r.Context().Done()
	default:
		fmt.Fprintf(w, "%s got [%s%s]", r.Host, r.Header.Get("Authorization"), r.Header.Get("Proxy-Authorization"))
	}
}

func newWorld(t *testing.T, templates string) *world {
	w := &world{Stack: SharedStack(t), logs: &Logs{}}
	w.Configure(t, map[string]string{apis.KeyTemplates: templates})
	trusted, untrusted := newAuthority(t), newAuthority(t)
	w.siteCA = string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: trusted.Leaf.Raw}))
	plain := httptest.NewServer(http.HandlerFunc(serveSite))
	t.Cleanup(plain.Close)
	secure := httptest.NewUnstartedServer(http.HandlerFunc(serveSite))
	secure.TLS = &tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		authority := trusted
		if hello.ServerName == "untrusted.test" {
			authority = untrusted
		}
		return goproxy.TLSConfigFromCA(authority)(hello.ServerName, &goproxy.ProxyCtx{Proxy: &goproxy.ProxyHttpServer{}})
	}}
	secure.StartTLS()
	t.Cleanup(secure.Close)

	w.start(t, proxy.Outside{Lookup: w.lookUp, Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
		site := secure
		if strings.HasSuffix(address, ":80") {
			site = plain
		}
		return (&net.Dialer{}).DialContext(ctx, network, site.Listener.Addr().String())
	}})
	return w
}

func (w *world) lookUp(_ context.Context, _, host string) ([]netip.Addr, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.lookups = append(w.lookups, host)
	switch {
	case strings.HasPrefix(host, "absent."):
		return nil, &net.DNSError{IsNotFound: true}
	case strings.HasPrefix(host, "private."):
		return []netip.Addr{netip.MustParseAddr(privateAddress)}, nil
	}
	return []netip.Addr{netip.MustParseAddr(publicAddress)}, nil
}

func freeAddress(t *testing.T) string {
	listener, err := (&net.ListenConfig{}).Listen(t.Context(), "tcp", "127.0.0.1:0")
	Must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

func (w *world) start(t *testing.T, outside proxy.Outside) {
	deployment, err := w.AppsV1().Deployments(System).Get(t.Context(), apis.EgressName, metav1.GetOptions{})
	Must(t, err)
	env := map[string]string{}
	for _, variable := range deployment.Spec.Template.Spec.Containers[0].Env {
		env[variable.Name] = variable.Value
	}
	w.options = proxy.OptionsFromEnv(func(name string) string { return env[name] })
	w.options.Addr, w.options.MetricsAddr = freeAddress(t), freeAddress(t)
	w.options.Outside = outside
	w.options.ExtraCA = w.siteCA
	connection := rest.CopyConfig(w.Config)
	connection.Impersonate.UserName = "system:serviceaccount:" + System + ":" + apis.EgressName
	done := make(chan error)
	go func() { done <- proxy.Run(t.Context(), connection, w.options, w.logs.Logger()) }()
	t.Cleanup(func() { Must(t, <-done) })
	Eventually(t, func() error {
		_, err := Get("http://" + w.options.MetricsAddr + "/readyz")
		return err
	})
}

func (w *world) secret(t *testing.T, name, value string, labels ...string) {
	w.Kubectl("create", "secret", "generic", name, "-n", System, "--from-literal", "token="+value).OK(t)
	t.Cleanup(func() { w.Kubectl("delete", "secret", name, "-n", System) })
	for _, label := range labels {
		w.Kubectl("label", "secret", name, "-n", System, label).OK(t)
	}
}

// box is a sandbox, as a client of the proxy.
type box struct {
	id        string
	pod       corev1.Pod
	transport *http.Transport
}

func (w *world) create(t *testing.T, key, body string) *box {
	t.Helper()
	id := w.API.Call(t, key, "POST /sandboxes", body).Is(t, http.StatusCreated).Text("sandboxID")
	pod := w.Pods(t, Sandboxes, apis.LabelID+"="+id)[0]
	return &box{id: id, pod: pod, transport: w.transportFor(t, string(pod.UID), pod.Status.PodIP)}
}

// transportFor connects from a pod's address, and trusts what a pod would.
func (w *world) transportFor(t *testing.T, password, address string) *http.Transport {
	published, err := w.CoreV1().ConfigMaps(Sandboxes).Get(t.Context(), apis.EgressName, metav1.GetOptions{})
	Must(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(published.Data[apis.KeyEgressBundle] + w.siteCA))
	transport := &http.Transport{
		Proxy: http.ProxyURL(
			&url.URL{Scheme: "http", User: url.UserPassword("sandbox", password), Host: w.options.Addr},
		),
		DialContext:     (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(address)}}).DialContext,
		TLSClientConfig: &tls.Config{RootCAs: roots},
	}
	t.Cleanup(transport.CloseIdleConnections)
	return transport
}

// fetch returns the body of a reply, and any error after it.
func fetch(t *testing.T, transport *http.Transport, address string, edits ...func(*http.Request)) string {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
	Must(t, err)
	for _, edit := range edits {
		edit(request)
	}
	response, err := (&http.Client{Transport: transport}).Do(request)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return fmt.Sprint(string(body), ", and then: ", err)
	}
	return string(body)
}

// want waits for a reply, since the proxy's watches may be behind the test's writes.
func (b *box) want(t *testing.T, address, words string, edits ...func(*http.Request)) {
	t.Helper()
	Eventually(t, func() error {
		got := fetch(t, b.transport, address, edits...)
		return Want(strings.Contains(got, words), "%s gave %q, want %q", address, got, words)
	})
}
