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

	"helm-sandbox/internal/api"
	"helm-sandbox/internal/board"
	"helm-sandbox/internal/build"
	"helm-sandbox/internal/certs"
	"helm-sandbox/internal/cluster"
	"helm-sandbox/internal/keys"
	"helm-sandbox/internal/library"
	"helm-sandbox/internal/lifecycle"
	"helm-sandbox/internal/network"
	"helm-sandbox/internal/pool"
	"helm-sandbox/internal/provision"
	"helm-sandbox/internal/store"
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
	keeper := &certs.Keeper{
		Client: clientset, Namespace: o.Namespace, Secret: name + "-tls", Webhooks: name + "-" + o.Namespace,
		Hosts: o.Hosts, Lifetime: o.CertificateLifetime,
	}
	mgr, err := manager.New(connection, manager.Options{
		Cache:                         cluster.CacheOptions(o.WatchNamespaces),
		Logger:                        log,
		BaseContext:                   func() context.Context { return logr.NewContext(context.WithoutCancel(ctx), log) },
		Controller:                    ctrlconfig.Controller{SkipNameValidation: new(true)},
		LeaderElection:                true,
		LeaderElectionID:              name,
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
	configs := &store.Store{
		Client: clientset, Events: mgr.GetEventRecorder(name),
		Namespace: o.Namespace, Name: o.ConfigMap, Options: o.Engine, Seed: o.Seed, Changed: make(chan struct{}, 1),
	}
	view := &cluster.Cluster{Interface: clientset, Config: connection, Cache: mgr.GetCache(), Events: configs.Events, Namespace: o.SandboxNamespace}
	claimer, reports := &pool.Claimer{Cluster: view}, board.New(clientset.CoreV1().ConfigMaps(o.Namespace), o.ConfigMap)
	templates := &library.Library{Store: configs}
	fences := &network.Keeper{Cluster: view, Library: templates}
	door := &api.Server{
		Addr: o.APIAddr, Library: templates, Board: reports,
		Keys:      &keys.Ring{Cluster: view, Namespace: o.Namespace, Name: o.KeysSecret},
		Signer:    &keys.Signer{Cluster: view, Namespace: o.Namespace, Name: name + "-signing"},
		Builds:    &build.Service{Settings: o.Build, Cluster: view, Library: templates},
		Sandboxes: &provision.Service{Cluster: view, Library: templates, Claimer: claimer},
	}
	(&webhook.Handlers{Store: configs, Claimer: claimer}).Register(mgr.GetWebhookServer())

	if err := errors.Join(
		view.Index(ctx),
		(&pool.Reconciler{Cluster: view, Library: templates, Board: reports}).Register(mgr),
		(&lifecycle.Reconciler{Cluster: view, Library: templates, Claimer: claimer, Board: reports, Network: fences}).Register(mgr),
		fences.Register(mgr),
		door.Builds.Register(mgr),
		mgr.Add(reports),
		mgr.Add(keeper.Loop()),
		mgr.Add(configs.Loop()),
		mgr.Add(templates),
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
