//go:build e2e

package e2e

import (
	"fmt"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	. "helm-sandbox/test/harness"
)

func TestAWarmProcessLivesThroughTheClaim(t *testing.T) {
	configure(t, catalogue(`{"name": "helped", "image": "busybox:1.37", "resources": {"cpu": "10m", "memory": "32Mi"},
		"pool": {"size": 1}, "network": {"mode": "allow-all"},
		"warmProcesses": [{
			"name": "web", "cwd": "/tmp", "envVars": {"WORD": "$(hello)"},
			"command": ["sh", "-c", "echo $$ >pid; echo $WORD from $PWD; (sleep 0.1 &); exec httpd -f -p 8080"],
			"probes": {"readiness": {"httpGet": {"port": 8080, "path": "/go"}}, "liveness": {"tcpSocket": {"port": 8080}}}}]}`))
	var member string
	Eventually(t, func() error {
		for _, pod := range cluster.Pods(t, Sandboxes, idle+",sbx-template=helped") {
			member = pod.Name
		}
		logged := member != "" && strings.Contains(cluster.Kubectl("logs", member).Stdout, "[web] $(hello) from /tmp")
		return Want(logged, "no log yet")
	})
	create(t, "early", "template=helped")
	if start := cluster.ReplicaSet(t, "early").Annotations[apis.AnnotationStart]; start != apis.StartCold {
		t.Errorf("with no process ready, it started %s", start)
	}
	cluster.Kubectl("exec", member, "-c", "sandbox", "--", "touch", "/tmp/go").OK(t)
	full(t, "helped", 1)
	pod := idlePod(t, "helped")
	before := inside(t, pod, "cat /tmp/pid")
	create(t, "helped", "template=helped")
	samePod(t, "helped", pod)
	after := inside(t, pod, "pidof httpd; cat /proc/1/comm; grep -l zombie /proc/[0-9]*/status; true")
	if after != before+"\nsandbox-init" {
		t.Errorf("it had PID %s, and now there is %q", before, after)
	}
	cluster.Kubectl("exec", pod.Name, "-c", "sandbox", "--", "kill", before)
	Eventually(t, func() error {
		container := cluster.Pods(t, Sandboxes, "sandbox=helped")[0].Status.ContainerStatuses[0]
		return Want(container.RestartCount == 1, "no restart")
	})
}

func TestAVolumeClaimOutlivesItsPodAndGoesWithItsSandbox(t *testing.T) {
	// Volumes on the node's own disk, which the kubelet makes as they are first mounted.
	for i := range 6 {
		volume := fmt.Sprintf(`{"apiVersion": "v1", "kind": "PersistentVolume",
			"metadata": {"name": "local-%d", "labels": {"test": "claims"}},
			"spec": {"capacity": {"storage": "1Gi"}, "accessModes": ["ReadWriteOnce"], "storageClassName": "local",
				"hostPath": {"path": "/var/lib/kubelet/e2e-volumes/%s", "type": "DirectoryOrCreate"}}}`, i, sandbox.NewID())
		cluster.Send(volume, "create").OK(t)
	}
	t.Cleanup(func() { cluster.Kubectl("delete", "pv", "-l", "test=claims", "--wait=false") })
	configure(t, catalogue(entry("disk", `"pool": {"size": 1},
		"patch": {"spec": {"containers": [{"name": "sandbox", "volumeMounts": [{"name": "home", "mountPath": "/home"}]}]}},
		"volumeClaimTemplates": [{"metadata": {"name": "home"}, "spec": {
			"storageClassName": "local", "accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}}]`)))
	api := replicas(t)[0]
	stub := Stub("warm", "template=disk")
	expanded := cluster.Run(stub, "helm-sandbox", "expand", "--cluster", "-n", Sandboxes, "--user", "admin").OK(t)
	for _, c := range []struct {
		start  string
		create func() string
	}{
		{"warm", func() string {
			cluster.Send(expanded, "apply").OK(t)
			return "warm"
		}},
		{"cold", func() string {
			create(t, "cold", "template=disk", "prewarm=none")
			return "cold"
		}},
		{"warm", func() string {
			return api.Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "disk"}`).Is(t, 200).Text("data.name")
		}},
	} {
		full(t, "disk", 1)
		name := c.create()
		if start, reason := started(t, name); start != c.start {
			t.Fatalf("%s started %s: %s", name, start, reason)
		}
		if name == "warm" {
			cluster.Send(expanded, "apply").OK(t)
		}
		pod := running(t, name)
		inside(t, pod, "echo "+name+" >>/home/file")
		cluster.Kubectl("delete", "pod", pod.Name).OK(t)
		if got := inside(t, running(t, name), "cat /home/file"); got != name {
			t.Errorf("%s holds %q", name, got)
		}
		cluster.Kubectl("delete", "rs", name).OK(t)
		Eventually(t, func() error {
			result := cluster.Kubectl("get", "pvc", pod.Spec.Volumes[0].PersistentVolumeClaim.ClaimName)
			return Want(strings.Contains(result.Stderr, "not found"), "the volume claim is still there")
		})
	}
	configure(t, catalogue())
	Eventually(t, func() error {
		return Want(cluster.Kubectl("get", "pvc", "-o", "name").OK(t) == "", "a member's volume claim is left")
	})
}
