package harness

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/go-logr/logr"
	admissionv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"

	"helm-sandbox/internal/server"
)

// Log is silent unless TEST_LOG is set.
var Log = logr.Discard()

// StartAPIServer starts a real API server and etcd, with no controllers and no nodes.
// Further flags of the API server are given as "name=value".
func StartAPIServer(flags ...string) (c *Cluster, stop func(), err error) {
	if os.Getenv("TEST_LOG") != "" {
		Log = logr.FromSlogHandler(slog.NewTextHandler(os.Stderr, nil))
	}
	ctrllog.SetLogger(Log)
	klog.SetLogger(Log)
	dir, err := os.MkdirTemp("", "envtest-")
	if err != nil {
		return nil, nil, err
	}
	env := &envtest.Environment{BinaryAssetsDirectory: Tools(), UseExistingCluster: new(false)}
	// Otherwise it looks for a default route, which the lab has not.
	env.ControlPlane.GetAPIServer().Configure().
		Set("advertise-address", "127.0.0.1").
		Set("endpoint-reconciler-type", "none").
		// OpenShift has it on, so it holds the chart's rights to what is needed there.
		Set("enable-admission-plugins", "OwnerReferencesPermissionEnforcement")
	for _, flag := range flags {
		name, value, _ := strings.Cut(flag, "=")
		env.ControlPlane.GetAPIServer().Configure().Set(name, value)
	}
	stop = func() {
		_ = env.Stop()
		_ = os.RemoveAll(dir)
	}
	_, err = env.Start()
	if err != nil {
		return nil, stop, err
	}
	kubeconfig := filepath.Join(dir, "kubeconfig")
	if err := os.WriteFile(kubeconfig, env.KubeConfig, 0o600); err != nil {
		return nil, stop, err
	}
	c, err = Connect(kubeconfig)
	return c, stop, err
}

// Server is the chart's server, run in the test's process with the chart's settings and RBAC.
type Server struct {
	Options server.Options
	Config  *rest.Config
	Log     logr.Logger
	stop    func() error
}

// NewServer prepares a server for the chart that is installed, on free loopback ports.
func (c *Cluster) NewServer(ctx context.Context) (*Server, error) {
	deployment, err := c.AppsV1().Deployments(System).Get(ctx, "helm-sandbox", metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	env := map[string]string{}
	for _, variable := range deployment.Spec.Template.Spec.Containers[0].Env {
		env[variable.Name] = variable.Value
	}
	s := &Server{Config: rest.CopyConfig(c.Config), Log: Log}
	s.Options, err = server.OptionsFromEnv(func(name string) string { return env[name] })
	if err != nil {
		return nil, err
	}
	// A package's tests run side by side as one team, on a machine that may be slow.
	s.Options.Traffic.ShareFactor = 100
	// Nothing here enforces a NetworkPolicy, so a wait for one is always in vain.
	s.Options.Network.Patience /= 50
	s.Options.Build.Grace /= 30
	s.Config.Impersonate.UserName = "system:serviceaccount:" + System + ":helm-sandbox"
	var webhook string
	for _, addr := range []*string{&webhook, &s.Options.APIAddr, &s.Options.MetricsAddr, &s.Options.HealthzAddr} {
		listener, err := (&net.ListenConfig{}).Listen(ctx, "tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		*addr = listener.Addr().String()
	}
	host, port, _ := net.SplitHostPort(webhook)
	s.Options.Hosts = append(s.Options.Hosts, host)
	s.Options.WebhookHost = host
	s.Options.WebhookPort, err = strconv.Atoi(port)
	return s, err
}

// Start runs the server until Stop.
func (s *Server) Start() {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- server.Run(ctx, s.Config, s.Options, s.Log) }()
	s.stop = func() error {
		cancel()
		return <-done
	}
}

// Stop ends the server and returns its error.
func (s *Server) Stop() error { return s.stop() }

// Ready returns nil once the server's readiness probe passes.
func (s *Server) Ready() error {
	_, err := Get("http://" + s.Options.HealthzAddr + "/readyz")
	return err
}

// WebhookURL returns the address of one of the server's webhooks.
func (s *Server) WebhookURL(path string) string {
	return "https://" + net.JoinHostPort(s.Options.WebhookHost, strconv.Itoa(s.Options.WebhookPort)) + path
}

// Route points the chart's webhooks at the server, since nothing here implements Services.
func (c *Cluster) Route(ctx context.Context, s *Server) error {
	route := func(config *admissionv1.WebhookClientConfig) {
		config.URL = new(s.WebhookURL(*config.Service.Path))
		config.Service = nil
	}
	const name = "helm-sandbox-" + System
	client := c.AdmissionregistrationV1()
	mutating, errMutating := client.MutatingWebhookConfigurations().Get(ctx, name, metav1.GetOptions{})
	validating, errValidating := client.ValidatingWebhookConfigurations().Get(ctx, name, metav1.GetOptions{})
	if err := errors.Join(errMutating, errValidating); err != nil {
		return err
	}
	for i := range mutating.Webhooks {
		route(&mutating.Webhooks[i].ClientConfig)
	}
	for i := range validating.Webhooks {
		route(&validating.Webhooks[i].ClientConfig)
	}
	_, errMutating = client.MutatingWebhookConfigurations().Update(ctx, mutating, metav1.UpdateOptions{})
	_, errValidating = client.ValidatingWebhookConfigurations().Update(ctx, validating, metav1.UpdateOptions{})
	return errors.Join(errMutating, errValidating)
}

// Get returns the body of a URL that answers 200.
func Get(url string) (string, error) {
	request, err := http.NewRequestWithContext(context.Background(), http.MethodGet, url, nil)
	if err != nil {
		return "", err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %s", url, response.Status, body)
	}
	return string(body), err
}
