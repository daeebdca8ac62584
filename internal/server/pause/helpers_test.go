package pause_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
	. "helm-sandbox/test/harness"
)

const templates = `
- name: cold
  description: A test.
  image: busybox:1.37
  envd: builtin
  resources: {cpu: 200m, cpuLimit: 500m, memory: 64Mi, memoryLimit: 128Mi}
- {name: warm, templateRef: cold, pool: {size: 1}}
- {name: guaranteed, templateRef: cold, resources: {cpu: 500m, cpuLimit: 500m, memory: 128Mi, memoryLimit: 128Mi}}
- name: disk
  templateRef: cold
  pool: {size: 1}
  volumeClaimTemplates:
    - {metadata: {name: home}, spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}
- {name: plain, description: A test., image: "busybox:1.37"}
`

// Each test's sandbox writes its name into this file.
const noteFile = "note.txt"

// The requests to the registry that send and fetch layers.
const (
	uploads   = "(POST|PATCH|PUT) .*/checkpoints/"
	downloads = "GET .*/checkpoints/blobs/"
)

func TestMain(m *testing.M) { Main(m) }

func configuration() map[string]string {
	return map[string]string{apis.KeyTemplates: templates, apis.KeyValues: "teams: {red: {quota: {cpu: 500m}}}"}
}

func setUp(t *testing.T) *Stack {
	t.Helper()
	stack := SharedStack(t)
	stack.Configure(t, configuration())
	return stack
}

// box is one test's sandbox.
type box struct {
	*Stack
	t    *testing.T
	name string
	id   string
	// first is the pod in which it started.
	first *corev1.Pod
}

func newBox(t *testing.T, stack *Stack, name string, annotations ...string) *box {
	t.Helper()
	rs, err := stack.Create(t, name, annotations...)
	Must(t, err)
	return adopt(t, stack, rs)
}

func newBoxOfTeam(t *testing.T, stack *Stack, key string) *box {
	t.Helper()
	answer := stack.API.Call(t, key, "POST /sandboxes", `{"templateID": "cold", "timeout": 3600}`)
	answer.Is(t, http.StatusCreated)
	return adopt(t, stack, &stack.ReplicaSets(t, "sbx-id="+answer.Text("sandboxID"))[0])
}

// adopt waits until a new sandbox runs, and writes its note.
func adopt(t *testing.T, stack *Stack, rs *appsv1.ReplicaSet) *box {
	t.Helper()
	b := &box{Stack: stack, t: t, name: rs.Name, id: rs.Labels[apis.LabelID]}
	t.Cleanup(func() { stack.Kubectl("delete", "replicaset", rs.Name, "--ignore-not-found", "--wait=false") })
	b.first = b.awaitPod()
	Must(t, os.WriteFile(filepath.Join(stack.RootOf(t, b.first), noteFile), []byte(b.name), 0o600))
	return b
}

func (b *box) object() *appsv1.ReplicaSet { return b.ReplicaSet(b.t, b.name) }

func (b *box) pods() []corev1.Pod { return b.Pods(b.t, Sandboxes, "sbx-id="+b.id) }

func (b *box) patch(patch manifest.Object) error {
	_, err := b.AppsV1().ReplicaSets(Sandboxes).
		Patch(b.t.Context(), b.name, types.MergePatchType, manifest.JSON(patch), metav1.PatchOptions{})
	return err
}

// annotate removes the annotation if the value is empty.
func (b *box) annotate(key, value string) error {
	annotations := manifest.Object{key: nil}
	if value != "" {
		annotations[key] = value
	}
	return b.patch(manifest.Object{"metadata": manifest.Object{"annotations": annotations}})
}

func (b *box) ask(value string) {
	b.t.Helper()
	Must(b.t, b.annotate(apis.RequestPaused, value))
}

func (b *box) await(phase apis.PausePhase) (pause apis.Pause) {
	b.t.Helper()
	Eventually(b.t, func() error {
		pause = apis.PauseOf(b.object().Annotations)
		return Want(pause.Phase == phase, "want the phase %q, got %+v", phase, pause)
	})
	return pause
}

func (b *box) awaitProblem(phase apis.PausePhase, words ...string) {
	b.t.Helper()
	var pause apis.Pause
	Eventually(b.t, func() error {
		pause = apis.PauseOf(b.object().Annotations)
		return Want(pause.Phase == phase && pause.Problem != "", "want a problem in the phase %q, got %+v", phase, pause)
	})
	Contains(b.t, pause.Problem, words...)
}

// awaitPod waits until the sandbox has just one pod, which is ready.
func (b *box) awaitPod() *corev1.Pod {
	b.t.Helper()
	var pods []corev1.Pod
	Eventually(b.t, func() error {
		isGated := kube.IsGated(&b.object().Spec.Template.Spec)
		pods = b.pods()
		return Want(!isGated && len(pods) == 1 && kube.IsReady(&pods[0]), "%s has %d pods", b.name, len(pods))
	})
	return &pods[0]
}

// awaitNoPod counts terminating pods too.
func (b *box) awaitNoPod() {
	b.t.Helper()
	Eventually(b.t, func() error {
		pods, err := b.CoreV1().Pods(Sandboxes).List(b.t.Context(), metav1.ListOptions{LabelSelector: "sbx-id=" + b.id})
		Must(b.t, err)
		return Want(len(pods.Items) == 0, "%s has %d pods", b.name, len(pods.Items))
	})
}

func (b *box) store() {
	b.t.Helper()
	b.ask(apis.PausedFilesOnly)
	b.await(apis.PhaseStored)
	b.awaitNoPod()
}

// resume returns the pod in which the sandbox runs again, with its note.
func (b *box) resume(from apis.PausePhase) *corev1.Pod {
	b.t.Helper()
	b.ask("")
	if pause := b.await(apis.PhaseRunning); pause.ResumedFrom != from || pause.Problem != "" {
		b.t.Fatalf("want a resume from %s, got %+v", from, pause)
	}
	return b.wantRunning()
}

func (b *box) wantRunning() *corev1.Pod {
	b.t.Helper()
	pod := b.awaitPod()
	if note := Read(b.t, filepath.Join(b.RootOf(b.t, pod), noteFile)); note != b.name {
		b.t.Fatalf("the note is %q", note)
	}
	if b.isFrozen(pod) {
		b.t.Fatal("the daemon is frozen")
	}
	if lost, isLost := apis.FilesLostOf(b.object().Annotations); isLost {
		b.t.Fatalf("files are reported lost: %s", lost.Reason)
	}
	return pod
}

// isFrozen asks a daemon for its commands, which it lists only while it runs.
func (b *box) isFrozen(pod *corev1.Pod) bool {
	b.t.Helper()
	answer, err := Endpoint(DaemonOf(pod)).Try(b.t, "", "POST /process.Process/List", "{}",
		"Content-Type", "application/json", apis.EnvdTokenHeader, b.token())
	Must(b.t, err)
	if answer.Status == http.StatusOK {
		return false
	}
	Contains(b.t, answer.Body, "paused")
	return true
}

func (b *box) token() string {
	b.t.Helper()
	key := RootKey
	if b.object().Annotations[apis.AnnotationTeam] == "red" {
		key = BobKey
	}
	return b.API.Call(b.t, key, "GET /sandboxes/"+b.id, "").Is(b.t, http.StatusOK).Text("envdAccessToken")
}

func (b *box) awaitCPU(want string) {
	b.t.Helper()
	Eventually(b.t, func() error {
		got := b.awaitPod().Spec.Containers[0].Resources.Requests.Cpu().String()
		return Want(got == want, "the pod requests %s, not %s", got, want)
	})
}

func (b *box) awaitEvent(reason, text string) {
	b.t.Helper()
	selector := "reason=" + reason + ",involvedObject.name=" + b.name
	var events *corev1.EventList
	Eventually(b.t, func() (err error) {
		events, err = b.CoreV1().Events(Sandboxes).List(b.t.Context(), metav1.ListOptions{FieldSelector: selector})
		Must(b.t, err)
		return Want(len(events.Items) > 0, "%s has no Event %s", b.name, reason)
	})
	Contains(b.t, events.Items[0].Message, text)
}
