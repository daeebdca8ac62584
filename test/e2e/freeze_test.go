//go:build e2e && lab

package e2e

import (
	"bytes"
	"fmt"
	"io"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
	. "helm-sandbox/test/harness"
)

// newArmer lets a test give orders to daemons, as the server does.
func newArmer(t testing.TB) *envd.Armer {
	t.Helper()
	signer := &auth.Signer{Cluster: &kube.Cluster{Interface: cluster}, Namespace: System, Name: apis.SigningSecretName}
	_, err := signer.Loop().Sync(t.Context())
	Must(t, err)
	return &envd.Armer{Signer: signer}
}

// servingTemplate has a server that a liveness probe asks, an emptyDir, and a sidecar. Its command copies /word.
func servingTemplate(name string, sharesProcesses bool, poolSize int) string {
	return workspace(name, busybox, fmt.Sprintf(`"cmd": "sh", "pool": {"size": %d},
		"args": ["-c", "cat /word >/tmp/seen; echo hello >/tmp/index.html; exec httpd -f -p 8080 -h /tmp"],
		"patch": {"spec": {"shareProcessNamespace": %t, "terminationGracePeriodSeconds": 1,
			"volumes": [{"name": "work", "emptyDir": {}}],
			"containers": [
				{"name": "sandbox", "volumeMounts": [{"name": "work", "mountPath": "/work"}],
					"livenessProbe": {"httpGet": {"port": 8080}, "periodSeconds": 1, "failureThreshold": 3}},
				{"name": "side", "image": %q, "command": ["sleep", "7777"],
					"resources": {"limits": {"cpu": "10m", "memory": "16Mi"}}}]}}`, poolSize, sharesProcesses, busybox))
}

// processStates returns the name and the state of each server and sleeper that a pod's main container can see.
func processStates(t *testing.T, pod corev1.Pod) string {
	t.Helper()
	// The lab's pause container is a sleeper too, with a longer time.
	const pick = `$2 == "httpd" || $2 == "sleep" && length($3) == 4 {print substr($1, 1, 1), $2, $3}`
	return inside(t, pod, "ps -o stat,args | awk '"+pick+"' | sort -u")
}

func TestAFreezeStopsItsOwnContainerAndOutlastsTheProbes(t *testing.T) {
	configure(t, catalogue(servingTemplate("alone", false, 0), servingTemplate("shared", true, 0)))
	sidecars := map[string]string{"alone": "", "shared": "S sleep 7777\n"}
	for name := range sidecars {
		create(t, name, "template="+name)
	}
	armer, pods := newArmer(t), map[string]corev1.Pod{}
	for name, sidecar := range sidecars {
		pod := running(t, name)
		pods[name] = pod
		inside(t, pod, "sleep 8888 </dev/null >/dev/null 2>&1 &")
		Must(t, armer.Freeze(t.Context(), &pod))
		if got := processStates(t, pod); got != sidecar+"T httpd -f\nT sleep 8888" {
			t.Errorf("%s, frozen:\n%s", name, got)
		}
	}
	time.Sleep(8 * time.Second) // By now, the liveness probe would have failed three times.
	for name, pod := range pods {
		Must(t, armer.Thaw(t.Context(), &pod))
		Contains(t, processStates(t, pod), "S httpd -f", "S sleep 8888")
		for _, container := range running(t, name).Status.ContainerStatuses {
			if container.RestartCount != 0 {
				t.Errorf("%s restarted: %+v", name, container)
			}
		}
	}
}

func TestALayerMovesFromOneContainerToARunningMember(t *testing.T) {
	configure(t, catalogue(servingTemplate("source", false, 0), servingTemplate("target", false, 1)))
	create(t, "source", "template=source")
	armer, source := newArmer(t), running(t, "source")
	inside(t, source, "echo root >/word; echo volume >/work/word; rm /bin/vi")
	var layer []byte
	Eventually(t, func() error { // The leader arms a stub's daemon a moment after it is ready.
		stream, err := armer.Checkpoint(t.Context(), &source, false)
		if err != nil {
			return err
		}
		defer stream.Close()
		layer, err = io.ReadAll(stream)
		return err
	})
	if len(layer) > 64<<10 {
		t.Errorf("the layer has %d bytes, so it holds more than the changes", len(layer))
	}
	Contains(t, processStates(t, source), "S httpd -f")

	full(t, "target", 1)
	member := idlePod(t, "target")
	record := apis.Layer{Digest: "sha256:" + apis.ControlDigest(layer), Size: int64(len(layer))}
	Must(t, armer.Restore(t.Context(), &member, record, bytes.NewReader(layer), false))
	got := inside(t, member, "wget -qO- 127.0.0.1:8080/seen; cat /work/word; test -e /bin/vi || echo deleted")
	if got != "root\nvolume\ndeleted" {
		t.Errorf("the member has:\n%s", got)
	}
}
