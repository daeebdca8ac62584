package harness

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/client-go/util/retry"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
)

// Where the tests install the chart, and where it keeps its pools.
const (
	System    = "sandbox-system"
	Sandboxes = "sandboxes"
)

// Cluster is an API server, reached as its administrator.
type Cluster struct {
	kubernetes.Interface
	Config     *rest.Config
	Kubeconfig string
}

// Connect opens a kubeconfig.
func Connect(kubeconfig string) (*Cluster, error) {
	c, err := clientcmd.BuildConfigFromFlags("", kubeconfig)
	if err != nil {
		return nil, err
	}
	c.QPS, c.WarningHandler = -1, rest.NoWarnings{}
	client, err := kubernetes.NewForConfig(c)
	return &Cluster{Interface: client, Config: c, Kubeconfig: kubeconfig}, err
}

// Run runs kubectl, helm, helm3 or helm-sandbox against the cluster.
func (c *Cluster) Run(stdin, tool string, args ...string) Result {
	program := filepath.Join(Tools(), tool)
	if tool == "helm-sandbox" {
		program = Plugin()
	}
	return Command{Stdin: stdin, Env: []string{"KUBECONFIG=" + c.Kubeconfig}}.Run(program, args...)
}

// Kubectl runs kubectl in the sandboxes' namespace.
func (c *Cluster) Kubectl(args ...string) Result { return c.Send("", args...) }

// Send is Kubectl with a manifest for "-f -".
func (c *Cluster) Send(manifest string, args ...string) Result {
	if manifest != "" {
		args = append(args, "-f", "-")
	}
	return c.Run(manifest, "kubectl", append([]string{"-n", Sandboxes}, args...)...)
}

// Install installs or upgrades the chart with helm or helm3.
func (c *Cluster) Install(helm string, args ...string) Result {
	chart := Path("charts", "helm-sandbox")
	install := []string{"upgrade", "--install", "sandbox", chart, "-n", System, "--create-namespace"}
	return c.Run("", helm, append(install, args...)...)
}

// Stub returns a stub's manifest. Annotations are given as "template=python".
func Stub(name string, annotations ...string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "apiVersion: apps/v1\nkind: ReplicaSet\nmetadata:\n  name: %s\n  annotations:\n", name)
	for _, annotation := range annotations {
		key, value, _ := strings.Cut(annotation, "=")
		fmt.Fprintf(&b, "    helm-sandbox/%s: %s\n", key, strconv.Quote(value))
	}
	return b.String()
}

// Create sends a stub without kubectl's start-up time.
func (c *Cluster) Create(t testing.TB, name string, annotations ...string) (*appsv1.ReplicaSet, error) {
	created := &appsv1.ReplicaSet{}
	return created, c.AppsV1().RESTClient().Post().Namespace(Sandboxes).Resource("replicasets").
		SetHeader("Content-Type", "application/yaml").Body([]byte(Stub(name, annotations...))).Do(t.Context()).Into(created)
}

// DryRun returns the JSON that the API server would store for a ReplicaSet, without kubectl's start-up time.
func (c *Cluster) DryRun(ctx context.Context, manifest string) (string, error) {
	result := c.AppsV1().RESTClient().Post().Namespace(Sandboxes).Resource("replicasets").
		Param("dryRun", "All").Param("fieldValidation", "Strict").
		SetHeader("Content-Type", "application/yaml").SetHeader("Accept", "application/json").
		Body([]byte(manifest)).Do(ctx)
	body, _ := result.Raw() // Error gives the same failure, with the API server's message.
	return string(body), result.Error()
}

// ReplicaSet returns one from the sandboxes' namespace.
func (c *Cluster) ReplicaSet(t testing.TB, name string) *appsv1.ReplicaSet {
	t.Helper()
	rs, err := c.AppsV1().ReplicaSets(Sandboxes).Get(t.Context(), name, metav1.GetOptions{})
	Must(t, err)
	return rs
}

// ReplicaSets lists those in the sandboxes' namespace that a label selector picks.
func (c *Cluster) ReplicaSets(t testing.TB, selector string) []appsv1.ReplicaSet {
	t.Helper()
	list, err := c.AppsV1().ReplicaSets(Sandboxes).List(t.Context(), metav1.ListOptions{LabelSelector: selector})
	Must(t, err)
	return list.Items
}

// Pods lists those in a namespace that a label selector picks, and that are not terminating.
func (c *Cluster) Pods(t testing.TB, namespace, selector string) (pods []corev1.Pod) {
	t.Helper()
	list, err := c.CoreV1().Pods(namespace).List(t.Context(), metav1.ListOptions{LabelSelector: selector})
	Must(t, err)
	for i := range list.Items {
		if list.Items[i].DeletionTimestamp == nil {
			pods = append(pods, list.Items[i])
		}
	}
	return pods
}

// WriteConfig replaces the data of the server's ConfigMap.
func (c *Cluster) WriteConfig(t testing.TB, data map[string]string) error {
	return retry.RetryOnConflict(retry.DefaultRetry, func() error {
		cm, err := c.CoreV1().ConfigMaps(System).Get(t.Context(), apis.DefaultConfigName, metav1.GetOptions{})
		if err == nil {
			cm.Data = data
			_, err = c.CoreV1().ConfigMaps(System).Update(t.Context(), cm, metav1.UpdateOptions{})
		}
		return err
	})
}

// Status returns the annotations of the server's status ConfigMap.
func (c *Cluster) Status(t testing.TB) map[string]string {
	t.Helper()
	name := apis.LastGoodConfigName(apis.DefaultConfigName)
	cm, err := c.CoreV1().ConfigMaps(System).Get(t.Context(), name, metav1.GetOptions{})
	Must(t, err)
	return cm.Annotations
}

// Configure writes a configuration and waits until the server has loaded it.
func (c *Cluster) Configure(t testing.TB, data map[string]string) {
	t.Helper()
	Must(t, c.WriteConfig(t, data))
	Eventually(t, func() error {
		status := c.Status(t)
		if status[apis.AnnotationRejected] == config.Revision(data) {
			t.Fatalf("the configuration was rejected: %s", status[apis.AnnotationProblem])
		}
		return Want(status[apis.AnnotationRevision] == config.Revision(data), "the status is %v", status)
	})
}

// Data reads a configuration folder as a ConfigMap's data.
func Data(t testing.TB, dir string) map[string]string {
	t.Helper()
	c, findings := config.Load(dir)
	Must(t, findings.Err())
	data, findings := c.Data()
	Must(t, findings.Err())
	return data
}

// Event waits for an Event with a reason, and returns its message.
func (c *Cluster) Event(t testing.TB, namespace, reason, word string) (message string) {
	t.Helper()
	Eventually(t, func() error {
		list, err := c.CoreV1().Events(namespace).List(t.Context(), metav1.ListOptions{FieldSelector: "reason=" + reason})
		Must(t, err)
		for i := range list.Items {
			message = list.Items[i].Message
			if strings.Contains(message, word) {
				return nil
			}
		}
		return fmt.Errorf("no Event %s with %q", reason, word)
	})
	return message
}
