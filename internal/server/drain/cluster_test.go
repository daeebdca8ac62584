package drain_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
	. "helm-sandbox/test/harness"
)

// The grace period outlasts Eventually, so a daemon that is not released fails its test.
const templates = `[
  {"name": "cold", "image": "busybox:1.37", "envd": "builtin", "noStartupProbe": true, ` + patient + `},
  {"name": "warm", "image": "busybox:1.37", "envd": "builtin", "noStartupProbe": true, ` + patient + `,
    "pool": {"size": 1}},
  {"name": "plain", "image": "busybox:1.37", "noStartupProbe": true}]`

const patient = `"patch": {"spec": {"terminationGracePeriodSeconds": 600}}`

func TestMain(m *testing.M) { Main(m) }

// box is a sandbox of the API, and the pod that it had when the test last looked.
type box struct {
	*Stack
	id, name, token string
	pod             *corev1.Pod
}

func create(t *testing.T, template string) *box {
	t.Helper()
	stack := SharedStack(t)
	stack.Configure(t, map[string]string{apis.KeyTemplates: templates})
	stack.AwaitPool(t, "warm", 1)
	body := fmt.Sprintf(`{"templateID": %q}`, template)
	answer := stack.API.Call(t, AnnKey, "POST /sandboxes", body).Is(t, http.StatusCreated)
	b := &box{Stack: stack, id: answer.Text("sandboxID"), token: answer.Text("envdAccessToken")}
	b.pod = b.nextPod(t)
	b.name = metav1.GetControllerOf(b.pod).Name
	if template != "plain" {
		b.awaitHolder(t)
	}
	return b
}

// nextPod waits for a ready pod other than the known one.
func (b *box) nextPod(t *testing.T) (next *corev1.Pod) {
	t.Helper()
	Eventually(t, func() error {
		for _, pod := range b.Pods(t, Sandboxes, apis.LabelID+"="+b.id) {
			if kube.IsReady(&pod) && (b.pod == nil || pod.UID != b.pod.UID) {
				next = &pod
			}
		}
		return Want(next != nil, "no new pod is ready")
	})
	return next
}

func (b *box) awaitHolder(t *testing.T) {
	t.Helper()
	Eventually(t, func() error {
		holding := apis.HoldingOf(b.ReplicaSet(t, b.name).Annotations)
		return Want(holding.Pod == b.pod.Name, "the record is %+v", holding)
	})
}

// isArmed asks the daemon directly, so that the forwarder cannot arm it on the way.
func (b *box) isArmed(t *testing.T, pod *corev1.Pod) bool {
	answer, err := Endpoint(DaemonOf(pod)).Try(t, "", "GET /envs", "", apis.EnvdTokenHeader, b.token)
	return err == nil && answer.Status == http.StatusOK
}

func (b *box) awaitGone(t *testing.T, pod *corev1.Pod) {
	t.Helper()
	Eventually(t, func() error {
		_, err := b.CoreV1().Pods(Sandboxes).Get(t.Context(), pod.Name, metav1.GetOptions{})
		return Want(apierrors.IsNotFound(err), "pod %s is still there", pod.Name)
	})
}

// moveOn waits until the known pod is gone, and the next one is armed.
func (b *box) moveOn(t *testing.T) {
	t.Helper()
	b.awaitGone(t, b.pod)
	b.pod = b.nextPod(t)
	Eventually(t, func() error { return Want(b.isArmed(t, b.pod), "pod %s is not armed", b.pod.Name) })
	b.awaitHolder(t)
}

func (b *box) write(t *testing.T, name string) {
	t.Helper()
	Must(t, os.WriteFile(filepath.Join(b.RootOf(t, b.pod), name), []byte(name), 0o644))
}

func (b *box) has(t *testing.T, name string) bool {
	content, _ := os.ReadFile(filepath.Join(b.RootOf(t, b.pod), name))
	return string(content) == name
}

func (b *box) wantFiles(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		if !b.has(t, name) {
			t.Errorf("pod %s lacks the file %s", b.pod.Name, name)
		}
	}
	if lost, ok := apis.FilesLostOf(b.ReplicaSet(t, b.name).Annotations); ok {
		t.Errorf("a loss is reported: %s", lost.Reason)
	}
}

// wantLoss waits until the Event, both APIs and the status report say why files were lost.
func (b *box) wantLoss(t *testing.T, pod *corev1.Pod, words ...string) {
	t.Helper()
	reason := b.Event(t, Sandboxes, "FilesLost", pod.Name)
	Contains(t, reason, words...)
	Eventually(t, func() error {
		got := b.API.Call(t, AnnKey, "GET /sandboxes/"+b.id, "").Is(t, http.StatusOK).Text("filesLost.reason")
		isListed := slices.ContainsFunc(b.Report(t).FilesLost, func(lost apis.SandboxLoss) bool {
			return lost.Name == b.name && lost.Reason == reason
		})
		return Want(got == reason && isListed, "the API says %q, and the report lists it: %t", got, isListed)
	})
	b.API.Call(t, AnnKey, "GET /api/v1/sandbox/"+b.name, "").Is(t, http.StatusOK, `"filesLost"`, pod.Name)
}

func (b *box) deletePod(t *testing.T, gracePeriod int64) {
	t.Helper()
	options := metav1.DeleteOptions{GracePeriodSeconds: &gracePeriod}
	Must(t, b.CoreV1().Pods(Sandboxes).Delete(t.Context(), b.pod.Name, options))
}

func (b *box) breakRegistry(t *testing.T) (mend func()) {
	return b.RegistryFault(t, "/checkpoints/", http.StatusForbidden)
}

func TestAnEvictedSandboxKeepsItsFiles(t *testing.T) {
	for _, template := range []string{"cold", "warm"} {
		t.Run(template, func(t *testing.T) {
			b := create(t, template)
			var names []string
			for _, name := range []string{"first", "second"} {
				names = append(names, name)
				b.write(t, name)
				evicted := b.pod
				b.Evict(t, evicted)
				b.moveOn(t)
				b.wantFiles(t, names...)
				b.Event(t, Sandboxes, "FilesSaved", evicted.Name)
				Contains(t, string(manifest.JSON(b.pod.Spec)), apis.InitAwaitVariable)
			}
		})
	}
}

func TestTheNextPodWaitsThroughARegistryFaultAndANewLeader(t *testing.T) {
	b := create(t, "cold")
	b.write(t, "work")
	mend := b.breakRegistry(t)
	b.Evict(t, b.pod)
	next := b.nextPod(t)
	// The forwarder arms a daemon if it may.
	Eventually(t, func() error {
		answer, err := b.API.Try(t, AnnKey, "GET /envs", "", "E2b-Sandbox-Id", b.id, "E2b-Sandbox-Port", "49983")
		return Want(err == nil && answer.Status >= http.StatusInternalServerError, "%d %s", answer.Status, answer.Body)
	})
	b.Restart(t, func() {
		if b.isArmed(t, next) {
			t.Error("the next pod was armed without the files")
		}
		mend()
	})
	b.moveOn(t)
	b.wantFiles(t, "work")
}

func TestAGracePeriodThatEndsFirstIsALoss(t *testing.T) {
	b := create(t, "cold")
	b.write(t, "saved")
	b.Evict(t, b.pod)
	b.moveOn(t)

	b.write(t, "unsaved")
	mend := b.breakRegistry(t)
	evicted := b.pod
	b.deletePod(t, 2)
	b.wantLoss(t, evicted, "was removed")
	mend()
	b.moveOn(t)
	if !b.has(t, "saved") || b.has(t, "unsaved") {
		t.Error("the sandbox did not go on from its last drain")
	}
}

func TestARestartIsALoss(t *testing.T) {
	b := create(t, "cold")
	b.RestartContainer(t, b.pod)
	b.wantLoss(t, b.pod, "was restarted before its files were saved")
}

func TestASandboxWithNoDaemonReportsItsLoss(t *testing.T) {
	b := create(t, "plain")
	// Nothing shows when the leader has seen this pod, but it sees sandboxes in order.
	create(t, "cold")
	if holder := b.ReplicaSet(t, b.name).Annotations[apis.AnnotationHolder]; holder != "" {
		t.Errorf("a write was spent on the record %s", holder)
	}
	b.Evict(t, b.pod)
	b.wantLoss(t, b.pod, "was removed", "envd: builtin")
}

func TestADeleteWaitsForNoCheckpoint(t *testing.T) {
	running, draining := create(t, "warm"), create(t, "cold")
	draining.breakRegistry(t)
	draining.Evict(t, draining.pod)
	next := draining.nextPod(t)
	for _, b := range []*box{running, draining} {
		b.API.Call(t, AnnKey, "DELETE /sandboxes/"+b.id, "").Is(t, http.StatusNoContent)
		b.awaitGone(t, b.pod)
	}
	draining.awaitGone(t, next)
}

func TestAReplicaTooManyIsReleasedAndNotSaved(t *testing.T) {
	b := create(t, "cold")
	b.Kubectl("scale", "replicaset/"+b.name, "--replicas=2").OK(t)
	second := b.nextPod(t)
	Eventually(t, func() error { return Want(b.isArmed(t, second), "the second replica is not armed") })
	b.Evict(t, b.pod)
	b.awaitGone(t, b.pod)
	if _, hasFiles := apis.FilesOf(b.ReplicaSet(t, b.name).Annotations); hasFiles {
		t.Error("one replica's files became those of all")
	}
	b.WantNoWaitAtSIGTERM(t, second)
}
