//go:build e2e

package e2e

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestTwentyCreatesAtOnceOverBothReplicas(t *testing.T) {
	configure(t, catalogue(entry("rush", `"pool": {"size": 10}`)))
	api := replicas(t)
	full(t, "rush", 10)
	answers := make([]Answer, 20)
	var group sync.WaitGroup
	for i := range answers {
		group.Go(func() { answers[i] = api[i%2].Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "rush"}`) })
	}
	group.Wait()
	pods := map[string]bool{}
	warm := 0
	for _, a := range answers {
		pod := running(t, a.Is(t, 200, `"status":"running"`).Text("data.name"))
		pods[pod.Name] = true
		if pod.Labels["sbx-user"] != "ann" || pod.Labels["sbx-pool"] != "false" {
			t.Errorf("%s has the labels %v", pod.Name, pod.Labels)
		}
		if a.Text("data.start") == "warm" {
			warm++
		}
	}
	if len(pods) != 20 || warm < 10 {
		t.Errorf("%d pods, %d warm", len(pods), warm)
	}
	full(t, "rush", 10)
	tidy(t)
}

func TestAgentSandboxsRoutes(t *testing.T) {
	data := catalogue(twoPhase("two", serve, ""), `{"name": "absent", "image": "registry.invalid/absent:1"}`)
	data["team.rego"] = `package sandbox.admission
deny contains sprintf("not for %s of %s", [input.userInfo.username, input.userInfo.team]) if {
	input.sandbox.app == "closed"
}
deny contains "too long" if input.sandbox.timeout > 7200`
	configure(t, data)
	api := replicas(t)
	post := func(body string) Answer { return api[0].Call(t, AnnKey, "POST /api/v1/sandbox", body) }
	for _, body := range []string{`{"template": "two", "cpu": 0.30}`, `{"template": "two", "name": "named"}`} {
		full(t, "two", 1)
		member := idlePod(t, "two")
		name := post(body).Is(t, 200, `"start":"warm"`, `"timeout":1800`).Text("data.name")
		samePod(t, name, member)
		serves(t, member, "warm")
		api[1].Call(t, AnnKey, "GET /api/v1/sandbox/"+name, "").Is(t, 200, `"user":"ann"`)
		api[1].Call(t, AnnKey, "POST /sandboxes/"+name+"/timeout", `{"timeout": 9000}`).Is(t, 400, "too long")
	}
	post(`{"template": "two", "name": "named"}`).Is(t, 409)
	post(`{"template": "two", "app": "closed"}`).Is(t, 400, "not for ann of blue")
	post(`{"template": "tow"}`).Is(t, 404, `did you mean \"two\"`)
	post(`{"tempalte": "two"}`).Is(t, 400, `did you mean \"template\"`)
	post(`{"template": "two", "idle_timeout": 5}`).Is(t, 400, "only the built-in daemon can tell")
	post(`{"template": "two", "user": "bob"}`).Is(t, 403)
	post(`{"cmd": "`+strings.Repeat("x", 257<<10)+`"}`).Is(t, 413, "256 KiB")
	post(`{"template": "absent"}`).Is(t, 503, "was removed", "Image")
	gone(t, "sbx-template=absent")
	api[1].Call(t, AnnKey, "POST /sandboxes/named/timeout", `{"timeout": 1}`).Is(t, 204)
	gone(t, "sandbox=named")

	read := api[0].Call(t, RootKey, "GET /api/v1/config/templates", "").Is(t, 200)
	write := func(e Endpoint, text string) Answer {
		return e.Call(t, RootKey, "POST /api/v1/config/templates", text, "If-Match", read.Header.Get("ETag"))
	}
	write(api[0], `[{"name": "a"}, {"name": "b", "image": "b:1", "port": 0}]`).
		Is(t, 400, `"rule":"image-missing"`, `"rule":"port-range"`)
	write(api[0], "").Is(t, 400, "it is empty")
	write(api[1], "// kept\n"+entry("next", "")).Is(t, 200)
	write(api[0], entry("lost", "")).Is(t, 412)
	api[0].Call(t, AnnKey, "GET /api/v1/config/templates", "").Is(t, 200, "// kept")
}

func TestSandbox0sRoutes(t *testing.T) {
	data := catalogue(entry("shared", ""))
	data[apis.KeyValues] = "policy: {maxPoolSize: 3, maxCPU: 1}"
	configure(t, data)
	api := replicas(t)
	spec := func(id, more string) string {
		return fmt.Sprintf(`{"template_id": %q, "spec": %s, %s}}`, id, strings.TrimSuffix(tinySpec, "}"), more)
	}
	const pooled = `"pool": {"minIdle": 2, "maxIdle": 2}`
	post := func(key, body string) Answer { return api[0].Call(t, key, "POST /api/v1/templates", body) }
	post(AnnKey, spec("env", pooled)).Is(t, 201, `"scope":"team"`)
	post(AnnKey, spec("env", `"tags": ["a"]`)).Is(t, 409)
	post(AnnKey, spec("shared", `"tags": ["a"]`)).Is(t, 409, "shared template")
	post(AnnKey, spec("more", pooled)).Is(t, 400, "would hold 4")
	post(AnnKey, spec("more", `"clusterId": "x", "pod": {"serviceAccountName": "admin"}`)).
		Is(t, 400, "spec.clusterId cannot be honoured", "spec.pod.serviceAccountName")
	post(AnnKey, spec("more", `"network": {"mode": "block-all", "egress": {"allowedDomains": ["a.example"]}}`)).
		Is(t, 400, "[network-proxy]", "egress.enabled")
	post(AnnKey, strings.Replace(spec("more", `"tags": []`), "20m", "2", 1)).Is(t, 400, "[max-cpu]")
	post(BobKey, spec("env", `"envVars": {"OF": "red"}`)).Is(t, 201)
	api[1].Call(t, AnnKey, "GET /api/v1/templates", "").Is(t, 200, `"count":2`, `"scope":"public"`)
	api[1].Call(t, AnnKey, "DELETE /api/v1/templates/shared", "").Is(t, 403)

	full(t, "blue:env", 2)
	api[1].Call(t, BobKey, "POST /api/v1/sandbox", `{"template": "env"}`).Is(t, 200, `"start":"cold"`, `"OF":"red"`)
	created := api[1].Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "env"}`).Is(t, 200, `"start":"warm"`)
	name := created.Text("data.name")
	pod := running(t, name)
	Eventually(t, func() error {
		a := api[0].Call(t, AnnKey, "GET /templates/env", "")
		return Want(a.Text("spawnCount") == "1" && a.Text("lastSpawnedAt") != "<nil>", "%s", a.Body)
	})
	updated := spec("env", pooled+`, "envVars": {"V": "2"}, "network": {"mode": "block-all"},
		"warmProcesses": [{"type": "cmd", "command": ["sleep", "999"], "probes": {"readiness": {"process": {}}}}]`)
	api[1].Call(t, AnnKey, "PUT /api/v1/templates/env", updated).Is(t, 200, `"V":"2"`)
	Eventually(t, func() error {
		members := cluster.ReplicaSets(t, idle+",sbx-template=env")
		return Want(len(members) == 2 && strings.Count(fmt.Sprint(members), `"V":"2"`) == 2, "not renewed")
	})
	api[0].Call(t, AnnKey, "DELETE /api/v1/templates/env", "").Is(t, 200)
	gone(t, idle+",sbx-template=env")
	samePod(t, name, pod)
	api[1].Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "env"}`).Is(t, 404)
}

// mirror answers on port 49983 with the request's own head, with a stream that never ends, or,
// after an upgrade, with whatever it is sent.
const mirror = `cat >/tmp/mirror <<'END'
while read -r line && [ ${#line} -gt 1 ]; do head="$head$line"; done
case $head in
*websocket*) printf 'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n'; cat ;;
*/health*) printf 'HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n' ;;
*/stream*) printf 'HTTP/1.1 200 OK\r\nConnection: close\r\n\r\nearly\n'; sleep 9999 ;;
*) printf 'HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n%s' "$head" ;;
esac
END
trap exit TERM; nc -ll -p 49983 -e sh /tmp/mirror & wait`

func mirrors() map[string]string {
	fields := fmt.Sprintf(`"description": "x", "port": 49983, "cmd": "sh", "args": ["-c", %q],
		"resources": {"cpu": "10m", "memory": "16Mi"}`, mirror)
	static := `{"name": "mirror", "image": "busybox:1.37", "pool": {"size": 1}, ` + fields + `}`
	dynamic := `{"name": "any", "type": "dynamic", "pattern": "^any-(?P<name>[a-z]+)\\.(?P<version>[0-9.]+)$",
		"image": "docker.io/library/<name>:<version>", ` + fields + `}`
	return catalogue(static, dynamic)
}

func TestTheE2BSDK(t *testing.T) {
	configure(t, mirrors())
	node(t, replicas(t)[0], "sdk.mjs")
}
