// Package server wires the parts that run in the cluster into one process.
package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"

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
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/drain"
	"helm-sandbox/internal/server/egress"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/fairshare"
	"helm-sandbox/internal/server/fence"
	"helm-sandbox/internal/server/forwarder"
	"helm-sandbox/internal/server/httpapi"
	"helm-sandbox/internal/server/idle"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/lifecycle"
	"helm-sandbox/internal/server/lock"
	"helm-sandbox/internal/server/mcp"
	"helm-sandbox/internal/server/netpol"
	"helm-sandbox/internal/server/pause"
	"helm-sandbox/internal/server/pool"
	"helm-sandbox/internal/server/poolhistory"
	"helm-sandbox/internal/server/quota"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/status"
	"helm-sandbox/internal/server/templates"
	"helm-sandbox/internal/server/trial"
	"helm-sandbox/internal/server/webhookport"
	"helm-sandbox/webhook"
)

// Run serves until the context ends.
func Run(ctx context.Context, connection *rest.Config, o Options, log logr.Logger) error {
	connection = rest.CopyConfig(connection)
	connection.UserAgent = "sandbox-webhook"
	// The API server's priority and fairness does the throttling. A client's own would only delay claims.
	connection.QPS = -1
	clientset, err := kubernetes.NewForConfig(connection)
	if err != nil {
		return fmt.Errorf("connecting to the cluster: %w", err)
	}
	rotator := &certs.Rotator{
		Client:    clientset,
		Namespace: o.Namespace,
		Secret:    apis.CertificateSecretName,
		Webhooks:  o.webhooksName(),
		Hosts:     o.Hosts,
		Lifetime:  o.CertificateLifetime,
	}
	paths := webhookport.NewPaths(clientset, rotator.Webhooks)
	pathKeeper := webhookport.NewKeeper(paths, o.Namespace)
	port := &webhookport.Server{
		Server:         ctrlwebhook.NewServer(ctrlwebhook.Options{}),
		Addr:           net.JoinHostPort(o.WebhookHost, strconv.Itoa(o.WebhookPort)),
		Paths:          paths,
		Clients:        o.WebhookClients,
		GetCertificate: rotator.GetCertificate,
	}
	mgr, err := manager.New(connection, managerOptions(ctx, o, port, log))
	if err != nil {
		return fmt.Errorf("making the manager: %w", err)
	}
	mgr, err = withPorts(ctx, mgr, o)
	if err != nil {
		return err
	}
	cluster := &kube.Cluster{
		Interface: clientset,
		Config:    connection,
		Cache:     mgr.GetCache(),
		Events:    mgr.GetEventRecorder(apis.ServerName),
		Namespace: o.SandboxNamespace,

		PoolNamespaces: o.Engine.PoolNamespaces,
	}
	err = errors.Join(
		cluster.Index(ctx),
		cluster.WatchNamespaces(ctx),
		cluster.WatchNodes(ctx),
		mgr.Add(rotator.Loop()),
		mgr.Add(pathKeeper.Loop()),
		mgr.AddHealthzCheck("ping", healthz.Ping),
		mgr.AddReadyzCheck("certificate", rotator.Ready),
		mgr.AddReadyzCheck("paths", paths.Ready),
		addParts(mgr, cluster, o),
	)
	if err != nil {
		return fmt.Errorf("wiring the manager: %w", err)
	}
	return mgr.Start(ctx)
}

func managerOptions(ctx context.Context, o Options, port *webhookport.Server, log logr.Logger) manager.Options {
	return manager.Options{
		Cache:       kube.CacheOptions(o.WatchNamespaces),
		Logger:      log,
		BaseContext: func() context.Context { return logr.NewContext(context.WithoutCancel(ctx), log) },
		// The tests start a server several times in one process, and so register each controller's name again.
		Controller:                    ctrlconfig.Controller{SkipNameValidation: new(true)},
		LeaderElection:                true,
		LeaderElectionID:              apis.ServerName,
		LeaderElectionNamespace:       o.Namespace,
		LeaderElectionReleaseOnCancel: true,
		Metrics:                       metricsserver.Options{BindAddress: "0"}, // withPorts serves them.
		WebhookServer:                 port,
	}
}

// addParts builds the server's parts, each from those above it, and adds them to the manager.
func addParts(mgr manager.Manager, cluster *kube.Cluster, o Options) error {
	store := &templates.Store{
		Client:       cluster.Interface,
		Events:       cluster.Events,
		Namespace:    o.Namespace,
		Name:         o.ConfigMap,
		Options:      o.Engine,
		Trials:       trial.Runner{PodMemory: o.MemoryLimit},
		CreateDryRun: cluster.CreateDryRun,
		Seed:         o.Seed,
		Changed:      make(chan struct{}, 1),
	}
	ledger := quota.NewLedger(cluster.CoreV1().ConfigMaps(o.Namespace), store.Quota)
	library := templates.NewLibrary(store, ledger)
	reporter := status.NewReporter(cluster.CoreV1().ConfigMaps(o.Namespace), o.ConfigMap)
	keys := &auth.Keys{Cluster: cluster, Namespace: o.Namespace, Name: o.KeysSecret}
	signer := &auth.Signer{Cluster: cluster, Namespace: o.Namespace, Name: apis.SigningSecretName}
	proxy := &egress.Keeper{Client: cluster, Namespace: o.Namespace, Enabled: o.Network.Egress, ExtraCA: o.Network.ExtraCA}
	networks := &netpol.Reconciler{Settings: o.policySettings(), Cluster: cluster, Library: library, Egress: proxy}
	fences := &fence.Checker{Cluster: cluster, Policies: networks, Patience: o.Network.Patience}
	armer := &envd.Armer{Cluster: cluster, Signer: signer, Egress: proxy}
	checkpointStore, err := checkpoints.New(checkpoints.Options{
		Settings:  o.Checkpoints,
		Namespace: o.Namespace,
		Cluster:   cluster,
		Daemons:   armer,
		Ledger:    ledger,
		QuotaOf:   store.Quota,
	})
	if err != nil {
		return err
	}
	armer.Layers = checkpointStore
	drains := &drain.Reconciler{Cluster: cluster, Armer: armer, Store: checkpointStore, Status: reporter}
	armer.Drains = drains
	claimer := &pool.Claimer{Cluster: cluster, Armer: armer, Fence: fences, Elected: mgr.Elected()}
	pools := &pool.Reconciler{
		Cluster:     cluster,
		Library:     library,
		Status:      reporter,
		Claimer:     claimer,
		Checkpoints: checkpointStore,
		Webhooks:    o.webhooksName(),
	}
	arming := &envd.Reconciler{Armer: armer}
	lifecycles := &lifecycle.Reconciler{
		Cluster: cluster,
		Library: library,
		Claimer: claimer,
		Armer:   armer,
		Status:  reporter,
		Network: networks,
	}
	pauses := &pause.Reconciler{
		Cluster: cluster,
		Library: library,
		Armer:   armer,
		Store:   checkpointStore,
		Quota:   ledger,
		Status:  reporter,

		KeepFrozen: o.Checkpoints.KeepFrozen,
	}
	idleness := &idle.Reconciler{Cluster: cluster, Armer: armer, TimeOut: lifecycles.TimeOut}
	locks := &lock.Table{ConfigMaps: cluster.CoreV1().ConfigMaps(o.Namespace), Lifetime: lock.DefaultLifetime}
	sandboxService := &sandboxes.Service{
		Cluster:       cluster,
		Library:       library,
		Signer:        signer,
		Claimer:       claimer,
		Locks:         locks,
		Quota:         ledger,
		Checkpoints:   checkpointStore,
		PublicTraffic: o.Traffic.Public,

		WaitForLargerNodes: o.WaitForLargerNodes,
		StartPatience:      o.StartPatience,
	}
	buildService := &builds.Service{
		Settings:    o.Build,
		Cluster:     cluster,
		Library:     library,
		Fence:       fences,
		Sandboxes:   sandboxService,
		Checkpoints: checkpointStore,
	}
	history := &poolhistory.Recorder{Cluster: cluster, Status: reporter}
	api := &httpapi.Server{
		PoolHistory: history,
		Addr:        o.APIAddr,
		Library:     library,
		Status:      reporter,
		Keys:        keys,
		Signer:      signer,
		Builds:      buildService,
		Checkpoints: checkpointStore,
		Sandboxes:   sandboxService,
		Domain:      o.Traffic.Domain,
		Shares:      fairshare.Shares{Factor: o.Traffic.ShareFactor},
	}
	api.Forwarder = forwarder.New(forwarder.Options{
		Cluster:         cluster,
		Signer:          signer,
		Armer:           armer,
		Sandboxes:       sandboxService,
		CallerOf:        api.CallerOf,
		PublicTraffic:   o.Traffic.Public,
		MaxOpenRequests: o.Traffic.MaxOpenRequests,
		Shares:          &api.Shares,
	})
	api.MCP = mcp.NewServer(mcp.Backend{
		Library:   library,
		Sandboxes: api.Sandboxes,
		Daemon:    api.Forwarder.DaemonTransport,
	})
	admission := &webhook.Handlers{
		Store:       store,
		Cluster:     cluster,
		Claimer:     claimer,
		Checkpoints: checkpointStore,
		Restorers:   o.Restorers,
		Log:         mgr.GetLogger(),
	}

	admission.Register(mgr.GetWebhookServer())
	return errors.Join(
		// These run on every replica.
		mgr.Add(store.Loop()),
		mgr.Add(library),
		mgr.Add(sandboxes.NewMeter(cluster, ledger)),
		mgr.Add(keys.Loop()),
		mgr.Add(signer.Loop()),
		mgr.Add(armer.KeysLoop()),
		mgr.Add(proxy.Loop()),
		mgr.Add(locks.Sweeper()),
		mgr.Add(history),
		mgr.Add(api),
		mgr.AddReadyzCheck("config", store.Ready),
		mgr.AddReadyzCheck("api", api.Ready),
		// These run on the leader.
		pools.Register(mgr),
		lifecycles.Register(mgr),
		pauses.Register(mgr),
		idleness.Register(mgr),
		arming.Register(mgr),
		drains.Register(mgr),
		networks.Register(mgr),
		fences.Register(mgr),
		buildService.Register(mgr),
		checkpointStore.Register(mgr),
		mgr.Add(reporter),
		mgr.Add(reporter.FollowFindings(library)),
		mgr.Add(reporter.FollowQuotas(ledger, library)),
	)
}
