package harness

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
)

// Stack is the product on a real API server: the chart, the server in the test's process, Kubernetes' own
// controllers for ReplicaSets, Jobs and garbage, a simulated node (see node.go), and a registry for builds.
type Stack struct {
	*Cluster
	Server *Server
	// API takes RootKey, AnnKey and BobKey.
	API Endpoint
	// Logs holds all that the server has logged.
	Logs *Logs
	// Registry is the chart's build.registry, and so holds the checkpoints too.
	Registry string

	node   *node
	faults registryFaults
}

// MaxUploadSize is the stack's build.maxUploadSize.
const MaxUploadSize = 1 << 20

// Restorers is the group in the stack's admission.restorers.
const Restorers = "restorers"

// The stack's poolNamespaces. No team has one until a test's values say so.
const (
	TeamNamespace = "team-sandboxes"
	BlueNamespace = "team-blue"
	RedNamespace  = "team-red"
)

func startStack(cluster *Cluster) (*Stack, error) {
	ctx, cancel := context.WithCancel(context.Background())
	simulated := &node{Cluster: cluster, daemons: map[types.UID]*podDaemon{}}
	atExit(func() error {
		cancel()
		return simulated.removeDaemons()
	})
	if err := startControllers(ctx, cluster); err != nil {
		return nil, fmt.Errorf("starting kube-controller-manager: %w", err)
	}
	go simulated.run(ctx)
	stack, err := installProduct(ctx, cluster)
	if err != nil {
		return nil, err
	}
	stack.node = simulated
	return stack, nil
}

func installProduct(ctx context.Context, cluster *Cluster) (*Stack, error) {
	s := &Stack{Cluster: cluster, Logs: &Logs{}}
	s.Registry = startRegistry(&s.faults)
	values := fmt.Sprintf("build.registry=%s,build.plainHTTP=true,build.maxUploadSize=%d", s.Registry, MaxUploadSize)
	values += fmt.Sprintf(",poolNamespaces={%s,%s,%s}", TeamNamespace, BlueNamespace, RedNamespace)
	values += ",egress.enabled=true,admission.restorers={" + Restorers + "}"
	if result := cluster.Install("helm", "--set", values); result.Code != 0 {
		return nil, fmt.Errorf("installing the chart: %s", result)
	}
	keys := &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Name: apis.DefaultKeysSecretName},
		StringData: map[string]string{apis.KeyAPIKeys: KeysFile},
	}
	if _, err := cluster.CoreV1().Secrets(System).Create(ctx, keys, metav1.CreateOptions{}); err != nil {
		return nil, err
	}
	return s, s.startServer(ctx)
}

func startControllers(ctx context.Context, cluster *Cluster) error {
	ctx, cancel := context.WithCancel(ctx)
	cmd := exec.CommandContext(ctx, filepath.Join(Tools(), "kube-controller-manager"),
		"--kubeconfig="+cluster.Kubeconfig, "--leader-elect=false", "--secure-port=0",
		"--kube-api-qps=1000", "--kube-api-burst=1000",
		"--controllers=replicaset-controller,job-controller,garbage-collector-controller,"+
			"persistentvolumeclaim-protection-controller")
	atExit(func() error {
		cancel()
		_ = cmd.Wait() // It was killed.
		return nil
	})
	return cmd.Start()
}

func (s *Stack) startServer(ctx context.Context) error {
	server, err := s.NewServer(ctx)
	if err != nil {
		return err
	}
	if err := s.Route(ctx, server); err != nil {
		return err
	}
	server.Log = s.Logs.Logger()
	server.Start()
	atExit(server.Stop)
	s.Server = server
	s.API = Endpoint("http://" + server.Options.APIAddr)
	return poll(func() error { return errors.Join(server.Ready(), s.admits(ctx)) })
}

// admits returns nil once the API server trusts the webhook's certificate.
func (c *Cluster) admits(ctx context.Context) error {
	_, err := c.DryRun(ctx, Stub("probe", "image=busybox:1.37"))
	return err
}

// Configure writes a configuration, and waits until the server serves it.
func (s *Stack) Configure(t testing.TB, data map[string]string) {
	t.Helper()
	s.Cluster.Configure(t, data)
	s.Metric(t, `helm_sandbox_config_info{revision="`+config.Revision(data)+`"} 1`)
}

// ConfigureUnchecked is Configure for an edit that the webhook never sees. It writes as the server does.
func (s *Stack) ConfigureUnchecked(t testing.TB, data map[string]string) {
	t.Helper()
	client, err := kubernetes.NewForConfig(s.Server.Config)
	Must(t, err)
	Must(t, (&Cluster{Interface: client}).WriteConfig(t, data))
	s.Configure(t, data)
}

// Metric waits until the server's metrics hold some text.
func (s *Stack) Metric(t testing.TB, text string) {
	t.Helper()
	Eventually(t, func() error {
		metrics, err := Get("http://" + s.Server.Options.MetricsAddr + "/metrics")
		return Want(strings.Contains(metrics, text), "no metric has %q (%v)", text, err)
	})
}

// AwaitPool waits until the leader reports that a pool has just so many members, all of them ready.
func (c *Cluster) AwaitPool(t testing.TB, key string, size int) {
	t.Helper()
	Eventually(t, func() error {
		report := c.Report(t)
		for _, pool := range report.Pools {
			if pool.Key == key && pool.Ready == size && pool.Starting+pool.Outdated == 0 {
				return nil
			}
		}
		return fmt.Errorf("pool %s does not have %d ready members: %+v", key, size, report.Pools)
	})
}

// Report returns the leader's latest report.
func (c *Cluster) Report(t testing.TB) apis.Report {
	t.Helper()
	name := apis.ReportName(apis.DefaultConfigName)
	cm, err := c.CoreV1().ConfigMaps(System).Get(t.Context(), name, metav1.GetOptions{})
	Must(t, err)
	report, err := apis.ReadReport(cm.Data)
	Must(t, err)
	return report
}

// Restart stops the server, calls a function while it is down, and returns once it serves again.
func (s *Stack) Restart(t testing.TB, meanwhile func()) {
	t.Helper()
	Must(t, s.Server.Stop())
	defer func() {
		s.Server.Start()
		Eventually(t, s.Server.Ready)
	}()
	meanwhile()
}
