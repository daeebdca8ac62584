//go:build e2e && lab

package e2e

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// The lab's registry, where it asks for a password, and an image in it.
const (
	lockedRegistry = "10.88.0.1:5001"
	baseImage      = "10.88.0.1:5000/busybox:1.37"
)

// labBuilder holds the chart's values that let builds run in the lab.
const labBuilder = "build.plainHTTP=true,build.pushSecret=push,build.image=lab.local/buildah:1"

func createPushSecret(t *testing.T) {
	cluster.Kubectl("create", "secret", "docker-registry", "push", "-n", System,
		"--docker-server", lockedRegistry, "--docker-username", "lab", "--docker-password", "lab").OK(t)
}

func withBuilds(t *testing.T, values string) []endpoint {
	createPushSecret(t)
	t.Cleanup(func() { cluster.Kubectl("delete", "secret", "push", "-n", System) })
	// A lab that is kept has the uploads of earlier runs.
	registry := fmt.Sprint(lockedRegistry, "/built-", time.Now().Unix())
	install("helm", "--set", "build.registry="+registry, "--set", labBuilder, "--set", values).OK(t)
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

	shown := api[1].call(t, bobKey, "GET /templates/agent", "").is(t, 200, `"buildCount":3`, `"spawnCount":5`)
	failed := "GET /templates/agent/builds/" + shown.text("builds.1.buildID")
	api[1].call(t, bobKey, failed+"/status", "").is(t, 404)
	api[1].call(t, bobKey, "DELETE /templates/agent", "").is(t, 403)
	all := api[1].call(t, annKey, failed+"/status", "").is(t, 200, `"status":"error"`)
	Contains(t, all.text("reason"), "THE CAUSE OF IT", "exit status 3")
	same := func(query, path, want string) {
		t.Helper()
		got := api[1].call(t, annKey, failed+query, "").is(t, 200).text(path)
		if got != want {
			t.Errorf("%s: %s is %s, want %s", query, path, got, want)
		}
	}
	at, err := time.Parse(time.RFC3339, all.text("logEntries.2.timestamp"))
	Must(t, err)
	same("/status?logsOffset=2&limit=1", "logs", "["+all.text("logs.2")+"]")
	same("/status?level=error", "logEntries.0.level", "error")
	same(fmt.Sprint("/logs?cursor=", at.UnixMilli()), "logs.0.message", all.text("logs.2"))
	same(fmt.Sprint("/logs?direction=backward&cursor=", at.UnixMilli()), "logs.1.message", all.text("logs.1"))

	api[0].call(t, annKey, "DELETE /templates/agent", "").is(t, 204)
	Eventually(t, func() error {
		logs := cluster.Kubectl("get", "configmaps", "-n", System, "-l", "helm-sandbox/build", "-o", "name").OK(t)
		return Want(logs == "", "a log is left")
	})
}

func TestBuildsKeepToTheirLimitsAndSurviveARestart(t *testing.T) {
	api := withBuilds(t, "build.timeout=25s,build.maxConcurrent=1,build.maxUploadSize=1Mi")
	start := func(key, name, recipe string) (status string, a answer) {
		id := api[0].call(t, key, "POST /v3/templates", `{"name": "`+name+`"}`).is(t, 202).text("buildID")
		path := "/templates/" + name + "/builds/" + id
		return "GET " + path + "/status", api[1].call(t, key, "POST /v2"+path, recipe)
	}
	run := func(from, script string) string {
		return fmt.Sprintf(`{%s, "steps": [{"type": "RUN", "args": [%q]}]}`, from, script)
	}
	refused := func(recipe string, words ...string) {
		t.Helper()
		_, a := start(bobKey, "refused", recipe)
		a.is(t, 400, words...)
	}
	const fromBase = `"fromImage": "` + baseImage + `"`
	refused(run(`"fromImage": "quay.io/a/b:1"`, "true"), "[allowed-registries]")
	refused(`{`+fromBase+`, "steps": [{"type": "ADD", "args": ["a"]}]}`, "step 1", "ADD")
	api[0].call(t, bobKey, "POST /sandboxes", `{"templateID": "refused"}`).is(t, 404, "a ready build")

	// Uploads are a team's own, by a link that holds for nothing else.
	offer := api[0].call(t, bobKey, "GET /templates/refused/files/abc", "").is(t, 201, `"present":false`)
	link, err := url.Parse(offer.text("url"))
	Must(t, err)
	put := func(uri, body string) answer { return api[1].call(t, "", "PUT "+uri, body) }
	put(strings.Replace(link.RequestURI(), "team=red", "team=blue", 1), "x").is(t, 403)
	put(strings.Replace(link.RequestURI(), "expires=", "expires=9", 1), "x").is(t, 403)
	put(link.RequestURI(), strings.Repeat("x", 2<<20)).is(t, 413, "build.maxUploadSize")
	api[0].call(t, bobKey, "GET /templates/refused/files/abc", "").is(t, 201, `"present":false`)
	put(link.RequestURI(), "x").is(t, 200)
	api[0].call(t, bobKey, "GET /templates/refused/files/abc", "").is(t, 201, `"present":true`)
	const copyStep = `{"type": "COPY", "args": ["a", "/a"], "filesHash": "abc"}`
	_, a := start(annKey, "first", `{`+fromBase+`, "steps": [`+copyStep+`]}`)
	a.is(t, 400, "were not uploaded")

	first, _ := start(annKey, "first", run(`"fromTemplate": "web"`, "echo under way; sleep 4"))
	slow, _ := start(annKey, "slow", run(fromBase, "echo begun; sleep 999"))
	await := func(route, word string) (a answer) {
		t.Helper()
		Eventually(t, func() error {
			a = api[0].call(t, annKey, route, "")
			return Want(strings.Contains(a.body, word), "no %s in %s", word, a.body)
		})
		return a
	}
	await(first, `"message":"under way"`).is(t, 200, `"status":"building"`)
	api[0].call(t, annKey, slow, "").is(t, 200, `"status":"waiting"`)
	kill(t)
	api = replicas(t)
	_, image, _ := strings.Cut(await(first, `"status":"ready"`).text("logs"), "Pushed ")
	refused(`{"fromImage": "`+strings.TrimSuffix(strings.Replace(image, "5001", "5000", 1), "]")+`"}`, "is another team's")
	created := api[0].call(t, annKey, "POST /api/v1/sandbox", `{"template": "first"}`).is(t, 200, "@sha256:")
	pod := running(t, created.text("data.name"))
	if pod.Labels["sbx-network"] == "" || inside(t, pod, "cat /tmp/index.html") != "hello" {
		t.Errorf("it lacks its parent's network rules or command: %v", pod.Labels)
	}
	await(slow, `"status":"error"`).is(t, 200, "longer than build.timeout", `"message":"begun"`)
}
