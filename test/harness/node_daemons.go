package harness

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/retry"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/pod/envd"
	"helm-sandbox/internal/pod/envd/account"
	"helm-sandbox/internal/pod/envd/control"
)

// daemon is sandbox-init's own, or an ExternalDaemon.
type daemon interface {
	Serve(net.Listener) error
	io.Closer
}

// podDaemon is the daemon of one simulated pod. It runs in the test's process, at a loopback address of its own. Its
// commands run on this machine, and start in a temporary folder.
type podDaemon struct {
	daemon
	listener net.Listener
	ip       string
	// dir holds all of the pod's files: root, which stands for "/", and what outlasts a container.
	dir, root string
	// mounts are the paths under root that stand for volumes.
	mounts []string
	// isTerminating is set once the daemon has been told of SIGTERM.
	isTerminating bool
	// plan is nil for an ExternalDaemon.
	plan *apis.EnvdPlan
}

// daemonOf returns a pod's daemon, and starts it if need be. It returns nil for a pod that has none.
func (n *node) daemonOf(ctx context.Context, pod *corev1.Pod) (*podDaemon, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if d := n.daemons[pod.UID]; d != nil || pod.Status.PodIP != "" {
		return d, nil
	}
	d := &podDaemon{plan: envdPlanOf(pod)}
	if d.plan == nil && !n.isExternal(ctx, pod) {
		return nil, nil
	}
	var err error
	d.dir, err = os.MkdirTemp("", "pod-")
	if err != nil {
		return nil, err
	}
	if err := d.makeRoot(pod); err != nil {
		return nil, errors.Join(err, os.RemoveAll(d.dir))
	}
	// Other packages' tests take addresses too.
	for err = syscall.EADDRINUSE; errors.Is(err, syscall.EADDRINUSE); {
		d.ip = fmt.Sprintf("127.%d.%d.%d", 1+rand.IntN(254), rand.IntN(256), 1+rand.IntN(254))
		err = d.start(ctx, pod.UID)
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(d.dir))
	}
	n.daemons[pod.UID] = d
	return d, nil
}

func envdPlanOf(pod *corev1.Pod) *apis.EnvdPlan {
	var plan apis.InitPlan
	for _, variable := range manifest.TypedMainContainer(&pod.Spec).Env {
		if variable.Name == apis.InitPlanVariable {
			_ = json.Unmarshal([]byte(variable.Value), &plan) // A pod with a broken plan has no daemon.
		}
	}
	return plan.Envd
}

// isExternal asks the pod's ReplicaSet, because nothing in a pod says what its image runs.
func (n *node) isExternal(ctx context.Context, pod *corev1.Pod) bool {
	owner := metav1.GetControllerOf(pod)
	if owner == nil {
		return false
	}
	rs, err := n.AppsV1().ReplicaSets(pod.Namespace).Get(ctx, owner.Name, metav1.GetOptions{})
	return err == nil && apis.EnvdModeOf(rs.Annotations) == apis.EnvdExternal
}

func (d *podDaemon) start(ctx context.Context, uid types.UID) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(d.ip, strconv.Itoa(apis.EnvdPort)))
	if err != nil {
		return err
	}
	started := d.newDaemon(uid)
	d.daemon = started
	d.listener = listener
	go func() { _ = started.Serve(listener) }() // It ends when it is closed.
	return nil
}

func (d *podDaemon) newDaemon(uid types.UID) daemon {
	if d.plan == nil {
		return NewExternalDaemon()
	}
	workdir := d.plan.Workdir
	if filepath.IsAbs(workdir) {
		workdir = filepath.Join(d.root, workdir)
	}
	return envd.New(envd.Options{
		Account:   account.Options{User: d.plan.User, Workdir: workdir, Root: d.root},
		Control:   control.Options{PodUID: string(uid), KeysDir: filepath.Join(d.root, apis.InitKeysDir)},
		Container: envd.Container{Root: d.root, Mounts: d.mounts, PodDir: d.dir},
	})
}

// stop frees the address even if Serve has not begun yet.
func (d *podDaemon) stop() {
	_ = d.Close()
	_ = d.listener.Close()
}

// mountKeys shows a pod its namespace's public keys. Like a kubelet, it does so only when it looks at the pod.
func (n *node) mountKeys(ctx context.Context, pod *corev1.Pod, d *podDaemon) error {
	if d == nil || d.plan == nil {
		return nil
	}
	keys, err := n.CoreV1().ConfigMaps(pod.Namespace).Get(ctx, apis.PublicKeysName, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		return nil
	}
	if err != nil {
		return err
	}
	dir := filepath.Join(d.root, apis.InitKeysDir)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	draft := filepath.Join(d.dir, "keys.new")
	if err := os.WriteFile(draft, []byte(keys.Data[apis.KeyPublicKeys]), 0o644); err != nil {
		return err
	}
	return os.Rename(draft, filepath.Join(dir, apis.KeyPublicKeys))
}

func (n *node) removeDaemon(uid types.UID) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if d := n.daemons[uid]; d != nil {
		d.stop()
		_ = os.RemoveAll(d.dir) // It is in the temporary folder.
		delete(n.daemons, uid)
	}
}

func (n *node) removeDaemons() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	var errs []error
	for _, d := range n.daemons {
		d.stop()
		errs = append(errs, os.RemoveAll(d.dir))
	}
	clear(n.daemons)
	return errors.Join(errs...)
}

// withDaemon calls use while the node leaves a pod's daemon alone.
func (s *Stack) withDaemon(t testing.TB, pod *corev1.Pod, use func(*podDaemon)) {
	t.Helper()
	s.node.mu.Lock()
	defer s.node.mu.Unlock()
	d := s.node.daemons[pod.UID]
	if d == nil {
		t.Fatalf("pod %s has no daemon", pod.Name)
	}
	use(d)
}

// RestartDaemon gives a pod a new, unarmed daemon, and does not tell Kubernetes. The files stay.
func (s *Stack) RestartDaemon(t testing.TB, pod *corev1.Pod) {
	t.Helper()
	s.withDaemon(t, pod, func(d *podDaemon) {
		d.stop()
		Must(t, d.start(t.Context(), pod.UID))
	})
}

// RestartContainer gives a pod a new, unarmed daemon, and shows a new container in its status. Only the files on
// volumes stay.
func (s *Stack) RestartContainer(t testing.TB, pod *corev1.Pod) {
	t.Helper()
	s.withDaemon(t, pod, func(d *podDaemon) {
		d.stop()
		Must(t, d.clearFolder("/"))
		Must(t, d.start(t.Context(), pod.UID))
	})
	pods := s.CoreV1().Pods(pod.Namespace)
	Must(t, retry.RetryOnConflict(retry.DefaultBackoff, func() error {
		latest, err := pods.Get(t.Context(), pod.Name, metav1.GetOptions{})
		if err != nil {
			return err
		}
		for i := range latest.Status.ContainerStatuses {
			latest.Status.ContainerStatuses[i].ContainerID += "-again"
			latest.Status.ContainerStatuses[i].RestartCount++
		}
		_, err = pods.UpdateStatus(t.Context(), latest, metav1.UpdateOptions{})
		return err
	}))
}

// DaemonOf returns the address at which a neighbour would reach a pod's daemon.
func DaemonOf(pod *corev1.Pod) string {
	return "http://" + net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(apis.EnvdPort))
}
