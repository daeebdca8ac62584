// Package server wires the parts that run in the cluster into one process.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"

	"github.com/go-logr/logr"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	ctrlconfig "sigs.k8s.io/controller-runtime/pkg/config"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"
	ctrlwebhook "sigs.k8s.io/controller-runtime/pkg/webhook"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/builds"
	"helm-sandbox/internal/server/certs"
	"helm-sandbox/internal/server/httpapi"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/lifecycle"
	"helm-sandbox/internal/server/netpol"
	"helm-sandbox/internal/server/pool"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/status"
	"helm-sandbox/internal/server/templates"
	"helm-sandbox/webhook"
)

// Run serves until the context ends.
func Run(ctx context.Context, connection *rest.Config, o Options, log logr.Logger) error {
	connection = rest.CopyConfig(connection)
	// The API server's priority and fairness does the throttling; a client's would only delay claims.
	connection.QPS, connection.UserAgent = -1, "sandbox-webhook"
	clientset, err := kubernetes.NewForConfig(connection)
	if err != nil {
		return fmt.Errorf("connecting to the cluster: %w", err)
	}
	keeper := &certs.Rotator{
		Client: clientset, Namespace: o.Namespace, Secret: apis.CertificateSecretName, Webhooks: apis.ServerName + "-" + o.Namespace,
		Hosts: o.Hosts, Lifetime: o.CertificateLifetime,
	}
	mgr, err := manager.New(connection, manager.Options{
		Cache:                         kube.CacheOptions(o.WatchNamespaces),
		Logger:                        log,
		BaseContext:                   func() context.Context { return logr.NewContext(context.WithoutCancel(ctx), log) },
		Controller:                    ctrlconfig.Controller{SkipNameValidation: new(true)},
		LeaderElection:                true,
		LeaderElectionID:              apis.ServerName,
		LeaderElectionNamespace:       o.Namespace,
		LeaderElectionReleaseOnCancel: true,
		Metrics:                       metricsserver.Options{BindAddress: o.MetricsAddr},
		HealthProbeBindAddress:        o.HealthzAddr,
		WebhookServer: ctrlwebhook.NewServer(ctrlwebhook.Options{Host: o.WebhookHost, Port: o.WebhookPort, TLSOpts: []func(*tls.Config){
			func(c *tls.Config) { c.GetCertificate = keeper.GetCertificate },
		}}),
	})
	if err != nil {
		return fmt.Errorf("making the manager: %w", err)
	}
	configs := &templates.Store{
		Client: clientset, Events: mgr.GetEventRecorder(apis.ServerName),
		Namespace: o.Namespace, Name: o.ConfigMap, Options: o.Engine, Seed: o.Seed, Changed: make(chan struct{}, 1),
	}
	view := &kube.Cluster{Interface: clientset, Config: connection, Cache: mgr.GetCache(), Events: configs.Events, Namespace: o.SandboxNamespace}
	claimer, reports := &pool.Claimer{Cluster: view}, status.NewReporter(clientset.CoreV1().ConfigMaps(o.Namespace), o.ConfigMap)
	library := &templates.Library{Store: configs}
	fences := &netpol.Reconciler{Cluster: view, Library: library}
	door := &httpapi.Server{
		Addr: o.APIAddr, Library: library, Status: reports,
		Keys:      &auth.Keys{Cluster: view, Namespace: o.Namespace, Name: o.KeysSecret},
		Signer:    &auth.Signer{Cluster: view, Namespace: o.Namespace, Name: apis.SigningSecretName},
		Builds:    &builds.Service{Settings: o.Build, Cluster: view, Library: library},
		Sandboxes: &sandboxes.Service{Cluster: view, Library: library, Claimer: claimer},
	}
	(&webhook.Handlers{Store: configs, Claimer: claimer}).Register(mgr.GetWebhookServer())

	if err := errors.Join(
		view.Index(ctx),
		(&pool.Reconciler{Cluster: view, Library: library, Status: reports}).Register(mgr),
		(&lifecycle.Reconciler{Cluster: view, Library: library, Claimer: claimer, Status: reports, Network: fences}).Register(mgr),
		fences.Register(mgr),
		door.Builds.Register(mgr),
		mgr.Add(reports),
		mgr.Add(keeper.Loop()),
		mgr.Add(configs.Loop()),
		mgr.Add(library),
		mgr.Add(door.Keys.Loop()),
		mgr.Add(door.Signer.Loop()),
		mgr.Add(door),
		mgr.AddHealthzCheck("ping", healthz.Ping),
		mgr.AddReadyzCheck("certificate", keeper.Ready),
		mgr.AddReadyzCheck("config", configs.Ready),
		mgr.AddReadyzCheck("api", door.Ready),
	); err != nil {
		return fmt.Errorf("wiring the manager: %w", err)
	}
	return mgr.Start(ctx)
}
