package webhook_test

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"strings"
	"testing"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	. "helm-sandbox/test/harness"
)

// expandConfig returns how the API server calls the mutating webhook.
func expandConfig(t *testing.T, stack *Stack) admissionv1.WebhookClientConfig {
	t.Helper()
	configurations := stack.AdmissionregistrationV1().MutatingWebhookConfigurations()
	configuration, err := configurations.Get(t.Context(), "helm-sandbox-"+System, metav1.GetOptions{})
	Must(t, err)
	return configuration.Webhooks[0].ClientConfig
}

// post calls the webhook's port as any pod could, and returns the status.
func post(t *testing.T, stack *Stack, url string) int {
	t.Helper()
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(expandConfig(t, stack).CABundle)
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, strings.NewReader("{}"))
	Must(t, err)
	request.Header.Set("Content-Type", "application/json")
	response, err := transport.RoundTrip(request)
	Must(t, err)
	defer response.Body.Close()
	return response.StatusCode
}

// awaitClosed waits until a URL is refused. Meanwhile every call of the API server must succeed.
func awaitClosed(t *testing.T, stack *Stack, url string) {
	t.Helper()
	Eventually(t, func() error {
		_, err := stack.DryRun(t.Context(), Stub("box", "template=plain"))
		Must(t, err)
		status := post(t, stack, url)
		return Want(status == http.StatusNotFound, "%s answers %d", url, status)
	})
}

func TestThePortServesOnlySecretPaths(t *testing.T) {
	stack := newStack(t)
	for _, path := range []string{"/expand", "/validate", "/misplaced", "/config"} {
		awaitClosed(t, stack, stack.Server.WebhookURL(path))
	}
	secretURL := *expandConfig(t, stack).URL
	if status := post(t, stack, secretURL); status != http.StatusOK {
		t.Fatalf("the secret path answers %d", status)
	}
	if status := post(t, stack, strings.Replace(secretURL, "/expand/", "/config/", 1)); status != http.StatusNotFound {
		t.Errorf("with the secret of another webhook, /config answers %d", status)
	}
	metrics, err := Get("http://" + stack.Server.Options.MetricsAddr + "/metrics")
	Must(t, err)
	if strings.Contains(metrics+stack.Logs.String(), secretURL[strings.LastIndex(secretURL, "/"):]) {
		t.Error("the metrics or the log hold a secret path")
	}
}
