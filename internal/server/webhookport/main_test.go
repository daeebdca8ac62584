package webhookport_test

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/webhook"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/certs"
	"helm-sandbox/internal/server/webhookport"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

const configurationName = "helm-sandbox-" + System

var plainPaths = []string{"/expand", "/validate", "/config", "/misplaced"}

// replica is the part of the server that keeps the certificate and the paths, and serves the port. It has the chart's
// RBAC, and handlers that only answer.
type replica struct {
	*Cluster
	addr string
}

func install(t *testing.T, helm string, args ...string) *Cluster {
	t.Helper()
	cluster := SharedCluster(t)
	cluster.Install(helm, args...).OK(t)
	t.Cleanup(func() { cluster.Run("", helm, "uninstall", "sandbox", "-n", System).OK(t) })
	return cluster
}

func startReplica(t *testing.T, cluster *Cluster) replica {
	t.Helper()
	config := rest.CopyConfig(cluster.Config)
	config.Impersonate.UserName = "system:serviceaccount:" + System + ":helm-sandbox"
	client, err := kubernetes.NewForConfig(config)
	Must(t, err)
	rotator := &certs.Rotator{
		Client:    client,
		Namespace: System,
		Secret:    apis.CertificateSecretName,
		Webhooks:  configurationName,
		Hosts:     []string{"127.0.0.1"},
		Lifetime:  time.Hour,
	}
	paths := webhookport.NewPaths(client, configurationName)
	keeper := webhookport.NewKeeper(paths, System)
	keeper.Hurry()
	port := &webhookport.Server{
		Server:         webhook.NewServer(webhook.Options{}),
		Addr:           freeAddr(t),
		Paths:          paths,
		GetCertificate: rotator.GetCertificate,
	}
	for _, path := range plainPaths {
		port.Register(path, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	}

	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	for _, part := range []manager.Runnable{rotator.Loop(), keeper.Loop(), port} {
		running.Go(func() {
			if err := part.Start(ctx); err != nil {
				t.Error(err)
			}
		})
	}
	t.Cleanup(running.Wait)
	t.Cleanup(cancel)
	r := replica{Cluster: cluster, addr: port.Addr}
	Eventually(t, func() error {
		_, err := r.post(t, "/")
		return err
	})
	return r
}

func freeAddr(t *testing.T) string {
	listener, err := (&net.ListenConfig{}).Listen(t.Context(), "tcp", "127.0.0.1:0")
	Must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// anyServer is what a stranger uses, who does not care whom the port belongs to.
func anyServer() *tls.Config { return &tls.Config{InsecureSkipVerify: true} }

func post(t *testing.T, config *tls.Config, url string) (status int, err error) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, http.NoBody)
	Must(t, err)
	response, err := (&http.Transport{TLSClientConfig: config, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, err
	}
	return response.StatusCode, response.Body.Close()
}

func (r replica) post(t *testing.T, path string) (status int, err error) {
	return post(t, anyServer(), "https://"+r.addr+path)
}

// paths returns what the configurations name, in the order of plainPaths.
func (r replica) paths(t *testing.T) (paths []string) {
	t.Helper()
	client := r.AdmissionregistrationV1()
	mutating, err := client.MutatingWebhookConfigurations().Get(t.Context(), configurationName, metav1.GetOptions{})
	Must(t, err)
	validating, err := client.ValidatingWebhookConfigurations().Get(t.Context(), configurationName, metav1.GetOptions{})
	Must(t, err)
	paths = append(paths, *mutating.Webhooks[0].ClientConfig.Service.Path)
	for _, hook := range validating.Webhooks {
		paths = append(paths, *hook.ClientConfig.Service.Path)
	}
	return paths
}

// awaitClosed waits until the configurations have dropped some paths and the port refuses them, and returns the paths
// that it serves instead.
func (r replica) awaitClosed(t *testing.T, old []string) []string {
	t.Helper()
	for _, path := range old {
		Eventually(t, func() error {
			status, err := r.post(t, path)
			return Want(status == http.StatusNotFound, "%s answers %d (%v)", path, status, err)
		})
	}
	current := r.paths(t)
	r.wantServed(t, current)
	return current
}

func (r replica) wantServed(t *testing.T, paths []string) {
	t.Helper()
	for _, path := range paths {
		if status, err := r.post(t, path); status != http.StatusOK {
			t.Fatalf("of %s, %s answers %d (%v)", strings.Join(paths, " "), path, status, err)
		}
	}
}
