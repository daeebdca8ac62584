//go:build bench

package bench

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/yaml"

	. "helm-sandbox/test/harness"
)

// No node here could run so many pods, so they are stored with the status that a kubelet would give.
func store(b *testing.B, cluster *Cluster, rs *appsv1.ReplicaSet) error {
	rs, err := cluster.AppsV1().ReplicaSets(Sandboxes).Create(b.Context(), rs, metav1.CreateOptions{})
	if err != nil {
		return err
	}
	pod := &corev1.Pod{ObjectMeta: rs.Spec.Template.ObjectMeta, Spec: rs.Spec.Template.Spec}
	pod.GenerateName = rs.Name + "-"
	pod.Spec.NodeName = "node"
	owner := metav1.NewControllerRef(rs, appsv1.SchemeGroupVersion.WithKind("ReplicaSet"))
	pod.OwnerReferences = []metav1.OwnerReference{*owner}
	pod, err = cluster.CoreV1().Pods(Sandboxes).Create(b.Context(), pod, metav1.CreateOptions{})
	if err != nil {
		return err
	}
	main := pod.Spec.Containers[0]
	now := metav1.Now()
	pod.Status.Phase = corev1.PodRunning
	pod.Status.PodIP = "192.0.2.1"
	pod.Status.StartTime = &now
	for _, kind := range []corev1.PodConditionType{
		corev1.PodReadyToStartContainers, corev1.PodInitialized, corev1.PodReady,
		corev1.ContainersReady, corev1.PodScheduled,
	} {
		condition := corev1.PodCondition{Type: kind, Status: corev1.ConditionTrue, LastTransitionTime: now}
		pod.Status.Conditions = append(pod.Status.Conditions, condition)
	}
	pod.Status.ContainerStatuses = []corev1.ContainerStatus{{
		Name:               main.Name,
		Ready:              true,
		Started:            new(true),
		Image:              main.Image,
		ImageID:            main.Image + "@sha256:" + strings.Repeat("0", 64),
		ContainerID:        "containerd://" + strings.Repeat("0", 64),
		Resources:          &main.Resources,
		AllocatedResources: main.Resources.Requests,
		State:              corev1.ContainerState{Running: &corev1.ContainerStateRunning{StartedAt: now}},
	}}
	_, err = cluster.CoreV1().Pods(Sandboxes).UpdateStatus(b.Context(), pod, metav1.UpdateOptions{})
	return err
}

// populate stores n sandboxes, and beside every fourth a ReplicaSet that is none.
func populate(b *testing.B, cluster *Cluster, n int) {
	var (
		group errgroup.Group
		count atomic.Int64
	)
	group.SetLimit(16)
	expanded := run(workload(b, n), Plugin(), "expand", "stubs.yaml", "-n", Sandboxes)().OK(b)
	for doc := range strings.SplitSeq(expanded, "\n---\n") {
		group.Go(func() error {
			rs := &appsv1.ReplicaSet{}
			if err := yaml.Unmarshal([]byte(doc), rs); err != nil {
				return err
			}
			if count.Add(1)%4 != 0 {
				return store(b, cluster, rs)
			}
			other := &appsv1.ReplicaSet{ObjectMeta: metav1.ObjectMeta{Name: "other-" + rs.Name}, Spec: *rs.Spec.DeepCopy()}
			other.Spec.Template.Labels = map[string]string{"app": other.Name}
			other.Spec.Selector.MatchLabels = other.Spec.Template.Labels
			return errors.Join(store(b, cluster, rs), store(b, cluster, other))
		})
	}
	Must(b, group.Wait())
}

// The server's own program starts on a full cluster, as after a restart. It takes its usual ports,
// which is why "make bench" runs this in the lab's network.
func BenchmarkServerAtRest(b *testing.B) {
	cluster, stop, err := StartAPIServer()
	Must(b, err)
	defer stop()
	cluster.Install("helm").OK(b)
	cluster.Kubectl("delete", "mutatingwebhookconfigurations,validatingwebhookconfigurations", "--all").OK(b)
	populate(b, cluster, 20_000)
	cluster.Install("helm").OK(b)

	target, err := url.Parse(cluster.Config.Host)
	Must(b, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.Transport, err = rest.TransportFor(cluster.Config)
	Must(b, err)
	var writes, renewals atomic.Int64
	counting := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && strings.Contains(r.URL.Path, "/leases") {
			renewals.Add(1)
		} else if r.Method != http.MethodGet {
			writes.Add(1)
		}
		proxy.ServeHTTP(w, r)
	}))
	defer counting.Close()
	dir := Folder(b, map[string]string{"config": fmt.Sprintf(`{"clusters": [{"name": "a", "cluster": {"server": %q}}],
		"contexts": [{"name": "a", "context": {"cluster": "a"}}], "current-context": "a"}`, counting.URL)})
	server := exec.CommandContext(b.Context(), Path("dist", "image", "sandbox-webhook"))
	server.Env = append(os.Environ(), "KUBECONFIG="+filepath.Join(dir, "config"), "POD_NAMESPACE="+System)
	server.Env = append(server.Env, fmt.Sprint("MEMORY_LIMIT=", 512<<20)) // As the chart has it.
	Must(b, server.Start())
	defer func() {
		_ = server.Process.Kill()
		_ = server.Wait()
	}()
	Eventually(b, func() error {
		text, err := Get("http://localhost:8080/metrics")
		allSeen := regexp.MustCompile(`reconcile_total\{controller="sandbox",result="success"\} [2-9]\d{4}`)
		return Want(allSeen.MatchString(text), "not every sandbox has been seen (%v)", err)
	})
	time.Sleep(10 * time.Second)
	writes.Store(0)
	renewals.Store(0)
	time.Sleep(70 * time.Second) // Past each loop's own period.
	Ratio(b, "server's peak memory, 20,000 sandboxes / 400 MiB", "MiB", PeakMemory(server.Process.Pid), 400, "<=", 1)
	text, err := Get("http://localhost:8080/metrics")
	Must(b, err)
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "go_memstats_next_gc_bytes") || strings.HasPrefix(line, "process_resident_memory_bytes") {
			fmt.Print("RATIO   ", line)
		}
	}
	fmt.Printf("RATIO API writes in 70 idle seconds: %d, beside %d renewals of the leader's lease\n",
		writes.Load(), renewals.Load())
}
