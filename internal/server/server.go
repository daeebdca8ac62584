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

	"helm-sandbox/internal/certs"
	"helm-sandbox/internal/store"
	"helm-sandbox/webhook"
)

// Run serves until the context ends.
func Run(ctx context.Context, cluster *rest.Config, o Options, log logr.Logger) error {
	cluster = rest.CopyConfig(cluster)
	// The API server's priority and fairness does the throttling; a client's would only delay claims.
	cluster.QPS, cluster.UserAgent = -1, "sandbox-webhook"
	clientset, err := kubernetes.NewForConfig(cluster)
	if err != nil {
		return fmt.Errorf("connecting to the cluster: %w", err)
	}
	keeper := &certs.Keeper{
		Client: clientset, Namespace: o.Namespace, Secret: name + "-tls", Webhooks: name + "-" + o.Namespace,
		Hosts: o.Hosts, Lifetime: o.CertificateLifetime,
	}
	mgr, err := manager.New(cluster, manager.Options{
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
		Namespace: o.Namespace, Name: o.ConfigMap, Options: o.Engine, Seed: o.Seed,
	}
	(&webhook.Handlers{Store: configs}).Register(mgr.GetWebhookServer())

	if err := errors.Join(
		mgr.Add(keeper.Loop()),
		mgr.Add(configs.Loop()),
		mgr.AddHealthzCheck("ping", healthz.Ping),
		mgr.AddReadyzCheck("certificate", keeper.Ready),
		mgr.AddReadyzCheck("config", configs.Ready),
	); err != nil {
		return fmt.Errorf("wiring the manager: %w", err)
	}
	return mgr.Start(ctx)
}
