// Package proxy is the program sandbox-egress: the one gate in the NetworkPolicy of a sandbox that has domain rules.
//
// It knows a pod by its address and its UID, and takes the pod's rules from the grant on that pod's NetworkPolicy.
// It tunnels TLS untouched, except to a domain that has a credential.
package proxy

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/go-logr/logr"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	_ "golang.org/x/crypto/x509roots/fallback" // The image has no file of public authorities.
	"golang.org/x/sync/errgroup"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	"sigs.k8s.io/controller-runtime/pkg/manager/signals"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/connlimit"
	"helm-sandbox/internal/server/logging"
)

const (
	maxMetricsConnections = 32
	dialTimeout           = 10 * time.Second
)

// Options are the proxy's settings. The chart sets them through the environment.
type Options struct {
	// Namespace is the release's, and SecretNamespace holds the credentials.
	Namespace, SecretNamespace string
	// WatchNamespaces is empty for all.
	WatchNamespaces []string
	// ExtraCA holds authorities to trust beside the public ones, in PEM.
	ExtraCA           string
	Addr, MetricsAddr string
	Outside           Outside
}

// OptionsFromEnv reads the options.
func OptionsFromEnv(getenv func(string) string) Options {
	return Options{
		Namespace:       getenv("POD_NAMESPACE"),
		SecretNamespace: getenv("SECRET_NAMESPACE"),
		WatchNamespaces: strings.Fields(getenv("WATCH_NAMESPACES")),
		ExtraCA:         getenv("EGRESS_EXTRA_CA"),
		Addr:            ":" + strconv.Itoa(apis.EgressPort),
		MetricsAddr:     ":8080",
		Outside: Outside{
			Lookup: net.DefaultResolver.LookupNetIP,
			Dial:   (&net.Dialer{Timeout: dialTimeout}).DialContext,
		},
	}
}

// Main runs the proxy with the settings in the environment, and returns its exit code.
func Main() int { return logging.Main(runFromEnv) }

func runFromEnv(log logr.Logger) error {
	connection, err := config.GetConfig()
	if err != nil {
		return err
	}
	return Run(signals.SetupSignalHandler(), connection, OptionsFromEnv(os.Getenv), log)
}

// Run serves until the context ends.
func Run(ctx context.Context, connection *rest.Config, o Options, log logr.Logger) error {
	roots, err := trustedRoots(o.ExtraCA)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(logr.NewContext(ctx, log))
	pods, err := newDirectory(ctx, connection, o)
	if err != nil {
		return fmt.Errorf("connecting to the cluster: %w", err)
	}
	p := newProxy(pods, o.Outside, roots, log)
	group.Go(func() error { return pods.run(ctx) })
	group.Go(func() error { return p.serveMetrics(ctx, o.MetricsAddr) })
	group.Go(func() error { return p.serve(ctx, o.Addr) })
	return group.Wait()
}

func trustedRoots(extraCA string) (*x509.CertPool, error) {
	roots, err := x509.SystemCertPool()
	if err != nil {
		return nil, err
	}
	if extraCA != "" && !roots.AppendCertsFromPEM([]byte(extraCA)) {
		return nil, errors.New("the chart's value egress.extraCA holds no certificate; give one or more in PEM")
	}
	return roots, nil
}

// serveMetrics also answers the kubelet's probes.
func (p *proxy) serveMetrics(ctx context.Context, addr string) error {
	routes := http.NewServeMux()
	routes.Handle("/metrics", promhttp.HandlerFor(p.metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 2}))
	routes.HandleFunc("/healthz", func(http.ResponseWriter, *http.Request) {})
	routes.HandleFunc("/readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !p.pods.isReady() {
			http.Error(w, "the pods and the authority are not read yet", http.StatusServiceUnavailable)
		}
	})
	server := &http.Server{Addr: addr, Handler: routes, MaxHeaderBytes: maxHeaderBytes}
	listener, err := connlimit.Listen(ctx, server, maxMetricsConnections)
	if err != nil {
		return fmt.Errorf("opening the metrics port: %w", err)
	}
	return serveUntilDone(ctx, server, listener)
}

func serveUntilDone(ctx context.Context, server *http.Server, listener net.Listener) error {
	stop := context.AfterFunc(ctx, func() { _ = server.Close() })
	defer stop()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
