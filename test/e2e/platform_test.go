//go:build e2e && lab

package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/version"
	. "helm-sandbox/test/harness"
)

func TestAVariableIsTheSameWarmAndCold(t *testing.T) {
	const show = `printf %s "$WORD" >/tmp/index.html; httpd -p 8080 -h /tmp`
	template := func(name, more string) string {
		return fmt.Sprintf(`{"name": %q, "description": "A test.", "image": %q, "cmd": "sh",
			"args": ["-c", %q], "resources": {"cpu": "10m", "memory": "16Mi"}, %s}`,
			name, busybox, "trap exit TERM; "+show+"; sleep 9999 & wait", more)
	}
	pool := fmt.Sprintf(`"pool": {"size": 2, "passEnv": true, "startupCmd": %q`, `printf %s "$WORD" >/tmp/index.html`)
	configure(t, catalogue(template("exec", pool+"}"), template("daemon", pool+`}, "envd": "builtin"`)))
	api := replicas(t)[0]
	check := func(name, start, want string) {
		t.Helper()
		pod := running(t, name)
		got := []string{cluster.ReplicaSet(t, name).Annotations[apis.AnnotationStart], inside(t, pod, "cat /tmp/index.html")}
		if got[0] != start || got[1] != want {
			t.Errorf("%s: got %q, want %s and %s", name, got, start, want)
		}
	}
	for _, name := range []string{"exec", "daemon"} {
		full(t, name, 2)
		for start, prewarm := range map[string]string{"warm": "auto", "cold": "none"} {
			box := name + "-" + start
			cluster.Send(Stub(box, "template="+name, "prewarm="+prewarm, "env={WORD: pa$$word$$(A)}"), "create").OK(t)
			body := fmt.Sprintf(`{"template": %q, "name": "api-%s", "envVars": {"WORD": "pa$$word$(INSTANCE_NAME)"},
				"metadata": {"e2b.agents.kruise.io/prewarm-strategy": %q}}`, name, box, prewarm)
			api.Call(t, AnnKey, "POST /api/v1/sandbox", body).Is(t, http.StatusOK)
			check(box, start, "pa$word$(A)")
			check("api-"+box, start, "pa$$word$(INSTANCE_NAME)")
		}
	}
	cluster.Send(Stub("refers", "template=exec", "env={WORD: $(INSTANCE_NAME)}"), "create").OK(t)
	check("refers", "cold", running(t, "refers").Name)
}

// The lab has no mesh. A port that only the pod itself can reach shows that the server looks inside.
func TestInAMeshAClaimLooksForThePortInsideThePod(t *testing.T) {
	const proxy = `{"name": "istio-proxy", "image": "` + busybox + `",
		"command": ["sh", "-c", "trap exit TERM; sleep 9999 & wait"]}`
	meshed := twoPhase("meshed", "sleep 1; httpd -p 127.0.0.1:49999 -h /tmp", "")
	configure(
		t,
		catalogue(strings.Replace(meshed, `"port":`, `"patch": {"spec": {"containers": [`+proxy+`]}}, "port":`, 1)),
	)
	full(t, "meshed", 1)
	member := idlePod(t, "meshed")
	cluster.Send(Stub("box", "template=meshed"), "create").OK(t)
	samePod(t, "box", member)
}

func TestACordonEmptiesAPoolUntilThereIsANode(t *testing.T) {
	configure(t, catalogue(entry("web", `"pool": {"size": 2}`)))
	full(t, "web", 2)
	node := idlePod(t, "web").Spec.NodeName
	cluster.Kubectl("cordon", node).OK(t)
	defer cluster.Kubectl("uncordon", node)
	Eventually(t, func() error {
		pool := cluster.Report(t).Pools[0]
		return Want(pool.Ready == 0 && pool.Starting == 2 && strings.Contains(pool.Problem, "unschedulable"), "%+v", pool)
	})
	cluster.Kubectl("uncordon", node).OK(t)
	full(t, "web", 2)
}

// Each further platform would be compiled from scratch, so the release is for this one alone.
func TestAReleaseInstallsFromItsRegistry(t *testing.T) {
	const registry = "10.88.0.1:5000/released"
	out := t.TempDir()
	Command{Dir: Path()}.Run("make", "release", "REGISTRY="+registry, "OUT="+out, "HELM_PUSH_FLAGS=--plain-http",
		"IMAGE_ARCHES="+runtime.GOARCH, "PLUGIN_PLATFORMS=linux/"+runtime.GOARCH).OK(t)
	checked := Command{Dir: filepath.Join(out, "assets-"+version.Number)}.Run("sha256sum", "-c", "checksums.txt").OK(t)
	Contains(t, checked, "helm-sandbox-"+version.Number+".tgz: OK", "-linux-"+runtime.GOARCH+".tgz: OK")

	t.Cleanup(func() { install("helm").OK(t) })
	cluster.Run("", "helm", "upgrade", "sandbox", "oci://"+registry+"/charts/helm-sandbox", "--plain-http", "-n", System,
		"--wait", "--reset-values", "--set", "webhook.port=10250,fixedUser=false").OK(t)
	configure(t, catalogue(entry("web", `"envd": "builtin"`)))
	cluster.Send(Stub("box", "template=web"), "create").OK(t)
	Contains(t, running(t, "box").Spec.InitContainers[0].Image, registry+"/helm-sandbox:"+version.Number)
}
