//go:build e2e && lab

package e2e

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/v1/remote"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/registry"
	. "helm-sandbox/test/harness"
)

// The lab's registry, where it asks for a password and where it does not, and two images in it.
const (
	lockedRegistry = "10.88.0.1:5001"
	openRegistry   = "10.88.0.1:5000"
	baseImage      = openRegistry + "/busybox:1.37"
	debianBase     = openRegistry + "/debian:12"
)

// labBuilder holds the chart's values that let builds run in the lab.
const labBuilder = "build.plainHTTP=true,build.pushSecret=push,build.image=lab.local/buildah:1"

func createPushSecret(t testing.TB) {
	cluster.Kubectl("create", "secret", "docker-registry", "push", "-n", System,
		"--docker-server", lockedRegistry, "--docker-username", "lab", "--docker-password", "lab").OK(t)
}

func withBuilds(t testing.TB, values string) []Endpoint {
	createPushSecret(t)
	t.Cleanup(func() { cluster.Kubectl("delete", "secret", "push", "-n", System) })
	// A lab that is kept has the uploads of earlier runs.
	prefix := fmt.Sprint(lockedRegistry, "/built-", time.Now().Unix())
	install("helm", "--set", "build.registry="+prefix, "--set", labBuilder, "--set", values).OK(t)
	t.Cleanup(func() { install("helm").OK(t) })
	data := catalogue(strings.Replace(entry("web", `"network": {"mode": "block-all"}`), busybox, baseImage, 1))
	data[apis.KeyValues] = "policy: {allowedRegistries: ['10.88.0.1:5000']}"
	configure(t, data)
	return replicas(t)
}

func TestTheE2BCommandLineBuildsATemplate(t *testing.T) {
	api := withBuilds(t, "build.timeout=5m")
	screenshots := cmp.Or(os.Getenv("SCREENSHOTS"), t.TempDir())
	node(t, api[0], "build.mjs", "BASE="+baseImage, "REGISTRY=http://"+lockedRegistry, "SCREENSHOTS="+screenshots)
	Eventually(t, func() error {
		return Want(cluster.Kubectl("get", "jobs", "-n", System, "-o", "name").OK(t) == "", "a Job is left")
	})

	shown := api[1].Call(t, BobKey, "GET /templates/agent", "").Is(t, 200, `"buildCount":3`, `"spawnCount":5`)
	failed := "GET /templates/agent/builds/" + shown.Text("builds.1.buildID")
	api[1].Call(t, BobKey, failed+"/status", "").Is(t, 404)
	api[1].Call(t, BobKey, "DELETE /templates/agent", "").Is(t, 403)
	all := api[1].Call(t, AnnKey, failed+"/status", "").Is(t, 200, `"status":"error"`)
	Contains(t, all.Text("reason"), "THE CAUSE OF IT", "exit status 3")
	same := func(query, path, want string) {
		t.Helper()
		got := api[1].Call(t, AnnKey, failed+query, "").Is(t, 200).Text(path)
		if got != want {
			t.Errorf("%s: %s is %s, want %s", query, path, got, want)
		}
	}
	at, err := time.Parse(time.RFC3339, all.Text("logEntries.2.timestamp"))
	Must(t, err)
	same("/status?logsOffset=2&limit=1", "logs", "["+all.Text("logs.2")+"]")
	same("/status?level=error", "logEntries.0.level", "error")
	same(fmt.Sprint("/logs?cursor=", at.UnixMilli()), "logs.0.message", all.Text("logs.2"))
	same(fmt.Sprint("/logs?direction=backward&cursor=", at.UnixMilli()), "logs.1.message", all.Text("logs.1"))

	api[0].Call(t, AnnKey, "DELETE /templates/agent", "").Is(t, 204)
	Eventually(t, func() error {
		logs := cluster.Kubectl("get", "configmaps", "-n", System, "-l", "helm-sandbox/build", "-o", "name").OK(t)
		return Want(logs == "", "a log is left")
	})
}

func TestABuildIsTriedCachedPooledAndCollected(t *testing.T) {
	api := withBuilds(t, "build.timeout=5m")
	screenshots := cmp.Or(os.Getenv("SCREENSHOTS"), t.TempDir())
	node(t, api[0], "build_ready.mjs", "BASE="+baseImage, "DEBIAN="+debianBase, "SCREENSHOTS="+screenshots)
	for _, template := range []string{"cached", "file"} {
		size, _ := strconv.Atoi(api[0].Call(t, AnnKey, "GET /templates/"+template, "").Is(t, 200).Text("diskSizeMB"))
		if size < 50 || size > 500 {
			t.Errorf("%s, which is Debian, has %d MB", template, size)
		}
	}

	api[0].Call(t, AnnKey, "PATCH /v2/templates/cached", `{"pool": {"size": 1}}`).Is(t, 200)
	Eventually(t, func() error {
		members := cluster.ReplicaSets(t, idle)
		return Want(len(members) == 1 && members[0].Status.ReadyReplicas == 1, "the pool is not full")
	})
	id, pod := spawnFrom(t, api[0], "cached", "", "warm")
	image, err := name.ParseReference(strings.Replace(pod.Spec.Containers[0].Image, lockedRegistry, openRegistry, 1))
	Must(t, err)

	api[0].Call(t, BobKey, "DELETE /templates/cached", "").Is(t, 204)
	for _, template := range []string{"broken", "port", "url", "process", "file", "cached"} {
		api[0].Call(t, AnnKey, "DELETE /templates/"+template, "").Is(t, 204)
	}
	api[0].Call(t, AnnKey, "DELETE /sandboxes/"+id, "").Is(t, 204)
	Eventually(t, func() error {
		_, err := remote.Head(image)
		return Want(registry.IsNotFound(err), "the image is left: %v", err)
	})
}

func TestBuildsKeepToTheirLimitsAndSurviveARestart(t *testing.T) {
	// With the builds elsewhere, the release's namespace can be restricted.
	const enforce = "pod-security.kubernetes.io/enforce"
	cluster.Kubectl("label", "namespace", System, enforce+"=restricted").OK(t)
	t.Cleanup(func() { cluster.Kubectl("label", "namespace", System, enforce+"-") })
	api := withBuilds(t, "build.namespace=builds,build.timeout=25s,build.maxConcurrent=1,build.maxUploadSize=1Mi")
	start := func(key, name, recipe string) (status string, a Answer) {
		id := api[0].Call(t, key, "POST /v3/templates", `{"name": "`+name+`"}`).Is(t, 202).Text("buildID")
		path := "/templates/" + name + "/builds/" + id
		return "GET " + path + "/status", api[1].Call(t, key, "POST /v2"+path, recipe)
	}
	run := func(from, script string) string {
		return fmt.Sprintf(`{%s, "steps": [{"type": "RUN", "args": [%q]}]}`, from, script)
	}
	refused := func(recipe string, words ...string) {
		t.Helper()
		_, a := start(BobKey, "refused", recipe)
		a.Is(t, 400, words...)
	}
	const fromBase = `"fromImage": "` + baseImage + `"`
	refused(run(`"fromImage": "quay.io/a/b:1"`, "true"), "[allowed-registries]")
	refused(`{`+fromBase+`, "steps": [{"type": "ADD", "args": ["a"]}]}`, "step 1", "ADD")
	api[0].Call(t, BobKey, "POST /sandboxes", `{"templateID": "refused"}`).Is(t, 404, "a ready build")

	// Uploads are a team's own, by a link that holds for nothing else.
	offer := api[0].Call(t, BobKey, "GET /templates/refused/files/abc", "").Is(t, 201, `"present":false`)
	link, err := url.Parse(offer.Text("url"))
	Must(t, err)
	put := func(uri, body string) Answer { return api[1].Call(t, "", "PUT "+uri, body) }
	put(strings.Replace(link.RequestURI(), "team=red", "team=blue", 1), "x").Is(t, 403)
	put(strings.Replace(link.RequestURI(), "expires=", "expires=9", 1), "x").Is(t, 403)
	put(link.RequestURI(), strings.Repeat("x", 2<<20)).Is(t, 413, "build.maxUploadSize")
	api[0].Call(t, BobKey, "GET /templates/refused/files/abc", "").Is(t, 201, `"present":false`)
	put(link.RequestURI(), "x").Is(t, 200)
	api[0].Call(t, BobKey, "GET /templates/refused/files/abc", "").Is(t, 201, `"present":true`)
	const copyStep = `{"type": "COPY", "args": ["a", "/a"], "filesHash": "abc"}`
	_, a := start(AnnKey, "first", `{`+fromBase+`, "steps": [`+copyStep+`]}`)
	a.Is(t, 400, "were not uploaded")

	first, _ := start(AnnKey, "first", run(`"fromTemplate": "web"`, "echo under way; sleep 4"))
	slow, _ := start(AnnKey, "slow", run(fromBase, "echo begun; sleep 999"))
	await := func(route, word string) (a Answer) {
		t.Helper()
		Eventually(t, func() error {
			a = api[0].Call(t, AnnKey, route, "")
			return Want(strings.Contains(a.Body, word), "no %s in %s", word, a.Body)
		})
		return a
	}
	await(first, `"message":"under way"`).Is(t, 200, `"status":"building"`)
	api[0].Call(t, AnnKey, slow, "").Is(t, 200, `"status":"waiting"`)
	kill(t)
	api = replicas(t)
	_, image, _ := strings.Cut(await(first, `"status":"ready"`).Text("logs"), "Pushed ")
	refused(`{"fromImage": "`+strings.TrimSuffix(strings.Replace(image, "5001", "5000", 1), "]")+`"}`, "is another team's")
	api[0].Call(t, BobKey, "POST /api/v1/sandbox", `{"image": "`+strings.TrimSuffix(image, "]")+`"}`).
		Is(t, 400, "[team-image]")
	created := api[0].Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "first"}`).Is(t, 200, "@sha256:")
	pod := running(t, created.Text("data.name"))
	if pod.Labels["sbx-network"] == "" || inside(t, pod, "cat /tmp/index.html") != "hello" {
		t.Errorf("it lacks its parent's network rules or command: %v", pod.Labels)
	}
	await(slow, `"status":"error"`).Is(t, 200, "longer than build.timeout", `"message":"begun"`)
}
