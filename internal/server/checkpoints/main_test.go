package checkpoints_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/quota"
	. "helm-sandbox/test/harness"
)

const (
	kibibyte = 1 << 10
	maxSize  = 1024 * kibibyte
	grace    = 3 * time.Second
)

var (
	blue = checkpoints.Owner{Team: "blue"}
	red  = checkpoints.Owner{Team: "red"}

	setUp sync.Once
)

func TestMain(m *testing.M) { Main(m) }

// replica is a Store beside the stack's server, which is the leader.
type replica struct {
	*checkpoints.Store
	stack *Stack
}

func newReplica(t *testing.T, limits team.Quota) replica {
	t.Helper()
	stack := SharedStack(t)
	setUp.Do(func() {
		stack.Restart(t, func() {
			stack.Server.Options.Checkpoints.MaxSize = maxSize
			stack.Server.Options.Checkpoints.Grace = grace
		})
		const templates = `[{"name": "box", "image": "busybox:1.37", "envd": "builtin", "noStartupProbe": true},
			{"name": "plain", "image": "busybox:1.37", "noStartupProbe": true}]`
		stack.Configure(t, map[string]string{apis.KeyTemplates: templates})
	})
	client, err := kubernetes.NewForConfig(stack.Server.Config)
	Must(t, err)
	cluster := &kube.Cluster{Interface: client, Config: stack.Server.Config}
	signer := &auth.Signer{Cluster: cluster, Namespace: System, Name: apis.SigningSecretName}
	_, err = signer.Loop().Sync(t.Context())
	Must(t, err)
	quotaOf := func(string) team.Quota { return limits }
	store, err := checkpoints.New(checkpoints.Options{
		Settings:  stack.Server.Options.Checkpoints,
		Namespace: System,
		Cluster:   cluster,
		Daemons:   &envd.Armer{Cluster: cluster, Signer: signer},
		Ledger:    quota.NewLedger(client.CoreV1().ConfigMaps(System), quotaOf),
		QuotaOf:   quotaOf,
	})
	Must(t, err)
	go store.RunCaches(t.Context())
	return replica{Store: store, stack: stack}
}

// box is a sandbox whose daemon is armed.
type box struct {
	rs  *appsv1.ReplicaSet
	pod *corev1.Pod
}

func (r replica) fromAPI(t *testing.T, key, fields string) box {
	t.Helper()
	id := r.stack.API.Call(t, key, "POST /sandboxes", `{"templateID": "box"`+fields+`}`).Is(t, 201).Text("sandboxID")
	return r.await(t, Sandboxes, apis.LabelID+"="+id)
}

// fromStub makes the sandbox "box" in a new namespace.
func (r replica) fromStub(t *testing.T, namespace string, annotations ...string) box {
	t.Helper()
	r.stack.Kubectl("create", "namespace", namespace).OK(t)
	r.stack.Send(Stub("box", append(annotations, "template=box")...), "create", "-n", namespace).OK(t)
	return r.await(t, namespace, apis.LabelName+"=box")
}

func (r replica) await(t *testing.T, namespace, selector string) (b box) {
	t.Helper()
	Eventually(t, func() error {
		pods := r.stack.Pods(t, namespace, selector)
		if len(pods) != 1 {
			return fmt.Errorf("%s selects %d pods", selector, len(pods))
		}
		b.pod = &pods[0]
		state, err := r.Daemons.State(t.Context(), b.pod)
		return Want(state.Armed, "the daemon is not armed (%v)", err)
	})
	var err error
	name := metav1.GetControllerOf(b.pod).Name
	b.rs, err = r.stack.AppsV1().ReplicaSets(namespace).Get(t.Context(), name, metav1.GetOptions{})
	Must(t, err)
	return b
}

// fill gives a sandbox's one changed file a size that no compression shrinks.
func (r replica) fill(t *testing.T, b box, size int64) {
	t.Helper()
	content, err := io.ReadAll(io.LimitReader(rand.NewChaCha8([32]byte{}), size))
	Must(t, err)
	Must(t, os.WriteFile(filepath.Join(r.stack.RootOf(t, b.pod), "work"), content, 0o600))
}

// refer writes a sandbox's AnnotationFiles, as a pause does.
func (r replica) refer(t *testing.T, b *box, files apis.Files) {
	t.Helper()
	patch := kube.AnnotationsPatch(map[string]string{apis.AnnotationFiles: string(manifest.JSON(files))})
	var err error
	b.rs, err = r.Cluster.Patch(t.Context(), b.rs, patch)
	Must(t, err)
}

func (r replica) read(t *testing.T, layer apis.Layer) error {
	blob, err := r.Open(t.Context(), layer)
	if err != nil {
		return err
	}
	defer blob.Close()
	size, err := io.Copy(io.Discard, blob)
	Must(t, err)
	return Want(size == layer.Size, "the layer has %d bytes, and its record says %d", size, layer.Size)
}

// layersOf returns the ConfigMaps of the layers whose records hold some text.
func (r replica) layersOf(t *testing.T, text string) (found []corev1.ConfigMap) {
	t.Helper()
	list, err := r.stack.CoreV1().ConfigMaps(System).List(t.Context(), metav1.ListOptions{LabelSelector: apis.LabelLayer})
	Must(t, err)
	for _, record := range list.Items {
		if strings.Contains(record.Annotations[apis.AnnotationRecord], text) {
			found = append(found, record)
		}
	}
	return found
}

func (r replica) awaitNoLayer(t *testing.T, text string) {
	t.Helper()
	Eventually(t, func() error { return Want(len(r.layersOf(t, text)) == 0, "a layer of %s is left", text) })
}
