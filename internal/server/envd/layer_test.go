package envd

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	podenvd "helm-sandbox/internal/pod/envd"
	"helm-sandbox/internal/pod/envd/account"
	"helm-sandbox/internal/pod/envd/control"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// testPod is a real daemon on a temporary root, which has volumes at /work and /secret.
type testPod struct {
	channel
	root, podDir string
	stallTimeout time.Duration
}

var takenVolumes = []string{"/work"}

func newTestPod(t *testing.T, stallTimeout time.Duration) *testPod {
	t.Helper()
	p := &testPod{root: t.TempDir(), podDir: t.TempDir(), stallTimeout: stallTimeout}
	public := base64.StdEncoding.EncodeToString(testKey[ed25519.SeedSize:])
	must(t, os.WriteFile(filepath.Join(p.podDir, apis.KeyPublicKeys), []byte(public), 0o644))
	must(t, errors.Join(os.Mkdir(filepath.Join(p.root, "work"), 0o755), os.Mkdir(filepath.Join(p.root, "secret"), 0o755)))
	p.startContainer(t)
	return p
}

func (p *testPod) startContainer(t *testing.T) {
	server := httptest.NewServer(podenvd.New(podenvd.Options{
		Account:   account.Options{Root: p.root},
		Control:   control.Options{PodUID: "mine", KeysDir: p.podDir, StallTimeout: p.stallTimeout},
		Container: podenvd.Container{Root: p.root, Mounts: []string{"/work", "/secret"}, PodDir: p.podDir},
	}))
	t.Cleanup(server.Close)
	p.channel = channel{address: server.Listener.Addr().String(), podUID: "mine", keys: []ed25519.PrivateKey{testKey}}
}

func (p *testPod) arm(t *testing.T) error {
	return p.call(t.Context(), apis.ActionArm, apis.ArmRequest{Token: "token"}, nil)
}

func (p *testPod) write(t *testing.T, content string, names ...string) {
	t.Helper()
	for _, name := range names {
		must(t, os.WriteFile(filepath.Join(p.root, name), []byte(content), 0o644))
	}
}

func (p *testPod) wantFiles(t *testing.T, want map[string]string) {
	t.Helper()
	for name, content := range want {
		if got, _ := os.ReadFile(filepath.Join(p.root, name)); string(got) != content {
			t.Errorf("%s holds %q, want %q", name, got, content)
		}
	}
}

// layerOf returns the checkpoint of a sandbox that has written some content to each of three files.
func layerOf(t *testing.T, content string) (apis.RestoreRequest, []byte) {
	t.Helper()
	source := newTestPod(t, 0)
	must(t, source.arm(t))
	source.write(t, content, "file", "work/file", "secret/file")
	stream, err := source.checkpoint(t.Context(), apis.CheckpointRequest{Volumes: takenVolumes})
	must(t, err)
	defer stream.Close()
	layer, err := io.ReadAll(stream)
	must(t, err)
	digest := "sha256:" + apis.ControlDigest(layer)
	return apis.RestoreRequest{Digest: digest, Size: int64(len(layer)), Volumes: takenVolumes}, layer
}

var unreadable = iotest.ErrReader(errors.New("the layer was read"))

func TestAContainerTakesOneLayerOnceAndOnlyBeforeItsArming(t *testing.T) {
	request, layer := layerOf(t, "taken")
	other, _ := layerOf(t, "other")
	p := newTestPod(t, 0)
	_, err := p.checkpoint(t.Context(), apis.CheckpointRequest{})
	if !hasStatus(err, http.StatusPreconditionFailed) {
		t.Errorf("a checkpoint before the arming: %v", err)
	}
	must(t, p.restore(t.Context(), request, bytes.NewReader(layer)))
	p.wantFiles(t, map[string]string{"file": "taken", "work/file": "taken", "secret/file": ""})
	var state apis.DaemonState
	must(t, p.call(t.Context(), apis.ActionState, nil, &state))
	if state.Armed || state.Restored != request.Digest {
		t.Errorf("got %+v", state)
	}
	if err := p.restore(t.Context(), other, unreadable); !hasStatus(err, http.StatusPreconditionFailed) {
		t.Errorf("a second layer: %v", err)
	}
	must(t, p.arm(t))
	must(t, p.restore(t.Context(), request, unreadable))
	if err := p.restore(t.Context(), other, unreadable); !errors.Is(err, ErrArmed) {
		t.Errorf("a layer after the arming: %v", err)
	}
}

func TestVolumesAreRestoredOnlyUntilAContainerOfThePodHasBeenArmed(t *testing.T) {
	request, layer := layerOf(t, "taken")
	p := newTestPod(t, 0)
	for _, step := range []struct {
		arms   bool
		volume string
	}{{false, "taken"}, {true, "taken"}, {false, "newer"}} {
		must(t, p.restore(t.Context(), request, bytes.NewReader(layer)))
		p.wantFiles(t, map[string]string{"file": "taken", "work/file": step.volume})
		if step.arms {
			must(t, p.arm(t))
		}
		p.write(t, "newer", "file", "work/file")
		p.startContainer(t)
	}
}

func TestADaemonIsNotArmedUntilALayerHasMatchedItsDigest(t *testing.T) {
	request, layer := layerOf(t, "taken")
	other, forged := layerOf(t, "other")
	other.Digest = request.Digest
	p := newTestPod(t, 0)
	if err := p.restore(t.Context(), other, bytes.NewReader(forged)); !hasStatus(err, http.StatusBadRequest) {
		t.Errorf("another layer under the digest: %v", err)
	}
	if err := p.restore(t.Context(), request, bytes.NewReader(layer[:len(layer)/2])); err == nil {
		t.Error("half of a layer was restored")
	}
	if err := p.arm(t); !hasStatus(err, http.StatusPreconditionFailed) {
		t.Errorf("the arming: %v", err)
	}
	must(t, p.restore(t.Context(), request, bytes.NewReader(layer)))
	must(t, p.arm(t))
	p.wantFiles(t, map[string]string{"file": "taken"})
}

func TestASecondRestoreWaitsForTheFirst(t *testing.T) {
	request, layer := layerOf(t, "taken")
	p := newTestPod(t, 0)
	body, send := io.Pipe()
	results := make(chan error)
	go func() { results <- p.restore(t.Context(), request, body) }()
	_, err := send.Write(layer[:1])
	must(t, err)
	go func() { results <- p.restore(t.Context(), request, unreadable) }()
	select {
	case err := <-results:
		t.Fatalf("a restore ended early with %v", err)
	case <-time.After(20 * time.Millisecond):
	}
	_, err = send.Write(layer[1:])
	must(t, errors.Join(err, send.Close(), <-results, <-results))
}

func TestAServerThatStopsReadingLeavesNoSandboxFrozen(t *testing.T) {
	for name, stallTimeout := range map[string]time.Duration{"it hangs": 200 * time.Millisecond, "it dies": time.Hour} {
		t.Run(name, func(t *testing.T) {
			p := newTestPod(t, stallTimeout)
			must(t, p.arm(t))
			content := make([]byte, 32<<20) // More than the sockets hold.
			_, _ = rand.Read(content)
			p.write(t, string(content), "large")
			stream, err := p.checkpoint(t.Context(), apis.CheckpointRequest{})
			must(t, err)
			defer stream.Close()
			if name == "it dies" {
				must(t, stream.Close())
			}
			// A command waits for as long as the checkpoint holds the sandbox.
			must(t, p.call(t.Context(), apis.ActionRun, apis.RunRequest{Command: "true"}, nil))
			if _, err := io.Copy(io.Discard, stream); err == nil {
				t.Error("the stream ended as if it were whole")
			}
		})
	}
}

func TestALayerWithoutItsTrailerIsAnError(t *testing.T) {
	response := &http.Response{Body: io.NopCloser(strings.NewReader("part"))}
	if _, err := io.ReadAll(layerReader{response}); err == nil {
		t.Error("the stream ended as if it were whole")
	}
}

func TestOnlyThePodsOwnWritableVolumesBelongInACheckpoint(t *testing.T) {
	pod := &corev1.Pod{Spec: corev1.PodSpec{Containers: []corev1.Container{{Name: "sandbox"}}}}
	for name, source := range map[string]corev1.VolumeSource{
		"empty":     {EmptyDir: &corev1.EmptyDirVolumeSource{}},
		"read-only": {EmptyDir: &corev1.EmptyDirVolumeSource{}},
		"ephemeral": {Ephemeral: &corev1.EphemeralVolumeSource{}},
		"claim":     {PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{}},
		"secret":    {Secret: &corev1.SecretVolumeSource{}},
		"config":    {ConfigMap: &corev1.ConfigMapVolumeSource{}},
		"projected": {Projected: &corev1.ProjectedVolumeSource{}},
		"host":      {HostPath: &corev1.HostPathVolumeSource{}},
	} {
		pod.Spec.Volumes = append(pod.Spec.Volumes, corev1.Volume{Name: name, VolumeSource: source})
		mount := corev1.VolumeMount{Name: name, MountPath: name + "/", ReadOnly: name == "read-only"}
		pod.Spec.Containers[0].VolumeMounts = append(pod.Spec.Containers[0].VolumeMounts, mount)
	}
	for withClaims, want := range map[bool][]string{
		false: {"/empty", "/ephemeral"},
		true:  {"/claim", "/empty", "/ephemeral"},
	} {
		if got := VolumesOf(pod, withClaims); !slices.Equal(got, want) {
			t.Errorf("with claims %v: got %v", withClaims, got)
		}
	}
}
