//go:build e2e && lab

package e2e

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// mortalRegistry is a registry of one test's own, on the lab's node, which that test may kill.
type mortalRegistry struct {
	config  string
	process *exec.Cmd
}

const mortalRegistryAddress = "10.88.0.1:5015"

func newMortalRegistry(t *testing.T) *mortalRegistry {
	const format = "{version: 0.1, storage: {filesystem: {rootdirectory: %q}}, http: {addr: %q, secret: test}}"
	dir := Folder(t, map[string]string{"config.yaml": fmt.Sprintf(format, t.TempDir(), mortalRegistryAddress)})
	r := &mortalRegistry{config: filepath.Join(dir, "config.yaml")}
	t.Cleanup(r.kill)
	return r
}

func (r *mortalRegistry) start(t *testing.T) {
	t.Helper()
	r.process = exec.CommandContext(t.Context(), "docker-registry", "serve", r.config)
	Must(t, r.process.Start())
	Eventually(t, func() error {
		_, err := Endpoint("http://"+mortalRegistryAddress).Try(t, "", "GET /v2/", "")
		return err
	})
}

func (r *mortalRegistry) kill() {
	if r.process != nil {
		_ = r.process.Process.Kill() // The end of the test may have come first.
		_ = r.process.Wait()
		r.process = nil
	}
}

func TestAPauseAndAResumeOutliveTheServerTheDaemonAndTheRegistry(t *testing.T) {
	const name = "sleeper"
	registry := newMortalRegistry(t)
	install("helm", "--set", "checkpoints.plainHTTP=true,checkpoints.registry="+mortalRegistryAddress+"/pauses").OK(t)
	t.Cleanup(func() { install("helm").OK(t) })
	configure(t, catalogue(workspace("base", busybox, "")))
	create(t, name, "template=base", "cpu=50m")
	first := running(t, name)
	inside(t, first, "echo kept >/etc/note")

	state := func() apis.Pause { return apis.PauseOf(cluster.ReplicaSet(t, name).Annotations) }
	await := func(phase apis.PausePhase) {
		t.Helper()
		Eventually(t, func() error { return Want(state().Phase == phase, "want %q, got %+v", phase, state()) })
	}
	// A replica that has just been killed may still be sent the admission request.
	ask := func(annotation string) {
		t.Helper()
		Eventually(t, func() error {
			result := cluster.Kubectl("annotate", "--overwrite", "replicaset/"+name, apis.RequestPaused+annotation)
			return Want(result.Code == 0, "%s", result)
		})
	}
	// blockRecord keeps the leader from recording a pause that a CEL expression picks.
	blockRecord := func(expression string) (lift func()) {
		const pause = "object.metadata.annotations[?'" + apis.AnnotationPause + "'].orValue('')"
		return block(t, "request.resource.resource == 'replicasets' && request.operation == 'UPDATE' && "+
			fmt.Sprintf(expression, pause))
	}
	crash := func(pod corev1.Pod) {
		Command{}.Run(Path("hack", "kube-lab"), "crash", pod.Status.ContainerStatuses[0].ContainerID).OK(t)
	}
	killLeader := func() {
		kill(t)
		everyServer(t, "helm_sandbox_config_valid 1")
	}

	t.Log("the registry is dead at a pause")
	ask("=files")
	Eventually(t, func() error {
		return Want(state().Phase == apis.PhaseRunning && state().Problem != "", "got %+v", state())
	})
	Contains(t, state().Problem, "runs on", "registry")
	samePod(t, name, first)
	registry.start(t)

	t.Log("the leader dies before it has recorded the files")
	lift := blockRecord(`%s.contains('"saved"')`)
	ask("=true")
	await(apis.PhasePausing)
	killLeader()
	lift()
	await(apis.PhaseFrozen)

	t.Log("the leader dies before it has recorded the thaw")
	lift = blockRecord(`!%s.contains('"phase"')`)
	ask("-")
	await(apis.PhaseResuming)
	killLeader()
	lift()
	await(apis.PhaseRunning)
	samePod(t, name, first)
	Eventually(t, func() error {
		cpu := running(t, name).Spec.Containers[0].Resources.Requests.Cpu().String()
		return Want(cpu == "50m", "the pod requests %s", cpu)
	})
	inside(t, first, "echo twice >>/etc/note")

	t.Log("the daemon dies while it is frozen")
	ask("=true")
	await(apis.PhaseFrozen)
	crash(first)
	await(apis.PhaseStored)

	t.Log("all three die before the files are restored")
	registry.kill()
	ask("-")
	var pods []corev1.Pod
	Eventually(t, func() error {
		pods = cluster.Pods(t, Sandboxes, "sandbox="+name)
		return Want(len(pods) == 1 && pods[0].UID != first.UID && pods[0].Status.Phase == corev1.PodRunning, "no new pod")
	})
	crash(pods[0])
	killLeader()
	registry.start(t)
	// On a slow machine, the resume may have given up meanwhile.
	Eventually(t, func() error {
		if state().Phase == apis.PhaseStored {
			ask("-")
		}
		return Want(state().Phase == apis.PhaseRunning, "got %+v", state())
	})
	if note := inside(t, running(t, name), "cat /etc/note"); note != "kept\ntwice" {
		t.Errorf("the note is %q", note)
	}
}
