//go:build e2e && lab

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	. "helm-sandbox/test/harness"
)

// These tests write stored names as literals, so that a change to one of the product's constants fails them.

// legacy is what users of the last release know of the things that they made with it.
type legacy struct {
	// Sandboxes are the names of the ReplicaSets that must keep their pods.
	Sandboxes []string `json:"sandboxes"`
	// ID and Token belong to the sandbox that was made through E2B's routes.
	ID    string `json:"id"`
	Token string `json:"token"`
	// Image is what the build with steps pushed.
	Image string `json:"image"`
	// Replies holds each value that the API gave, by route and then by its path in the reply.
	Replies map[string]map[string]string `json:"replies"`
}

// buildValues are the chart's values, before and after the upgrade.
const buildValues = "build.registry=" + lockedRegistry + "/upgrade," + labBuilder

const upgradeRule = `package sandbox.admission
deny contains "the custom rule holds" if input.sandbox.envVars.FORBIDDEN`

// hack/e2e sets E2E_RELEASE to a folder with the last release's files, if the clone has that commit.
// The recorded objects stand in where it has not. They are always tried, so that they cannot go stale.
func TestAnUpgradeKeepsWhatTheLastReleaseMade(t *testing.T) {
	release := os.Getenv("E2E_RELEASE")
	if release == "" && *recordRelease {
		t.Fatal("recording needs a clone that has the release's commit")
	}
	if release != "" {
		t.Run("from the running release", func(t *testing.T) {
			emptyCluster(t)
			installRelease(t, release)
			made := useRelease(t)
			if *recordRelease {
				recordObjects(t, made)
			}
			stop := keepAdmitting(t)
			defer stop()
			api := upgradeAndCheck(t, made)
			// Only here is the built image in the registry.
			startsWith(t, api, "built", "cat /tmp/made", "by a step")
			startsWith(t, api, "built:stable", "cat /tmp/made", "by a step")
			awaitPlainPathsClosed(t)
			rollBack(t)
		})
	}
	t.Run("from its recorded objects", func(t *testing.T) {
		emptyCluster(t)
		upgradeAndCheck(t, restoreObjects(t))
	})
}

// emptyCluster removes the chart and all that its server stored. It installs the chart again after the test.
func emptyCluster(t testing.TB) {
	cluster.Run("", "helm", "uninstall", "sandbox", "-n", System, "--wait").OK(t)
	t.Cleanup(func() {
		cluster.Kubectl("delete", "replicasets", "-l", "sbx-pool!=true", "--wait=false")
		cluster.Kubectl("delete", "secret", "push", "-n", System)
		install("helm").OK(t)
	})
	Eventually(t, func() error {
		left := cluster.Kubectl("get", "pods", "-n", System, "-l", servers, "-o", "name").OK(t)
		return Want(left == "", "these servers are left: %s", left)
	})
	cluster.Kubectl("delete", "configmaps,secrets,leases", "--all", "-n", System).OK(t)
	cluster.Kubectl("delete", "replicasets", "--all", "--cascade=foreground").OK(t)
	createPushSecret(t)
}

func installRelease(t testing.TB, folder string) {
	chart := filepath.Join(folder, "charts", "helm-sandbox")
	values := "image.tag=release," + buildValues
	cluster.Run("", "helm", "install", "sandbox", chart, "-n", System, "--wait", "--set", values).OK(t)
}

// useRelease makes one of each thing that the release stores.
func useRelease(t *testing.T) legacy {
	data := catalogue(entry("web", ""), twoPhase("pooled", serve, ""))
	data["custom.rego"] = upgradeRule
	configure(t, data)
	api := releasedAPI{t, replicas(t)[0]}
	made := legacy{Sandboxes: []string{"cold-stub", "warm-stub"}}

	cluster.Send(coldStub("2h"), "apply").OK(t)
	awaitMember(t)
	cluster.Send(warmStub, "apply").OK(t)
	wantWarm(t, "warm-stub")

	awaitMember(t)
	spawn := `{"templateID": "pooled", "timeout": 7200, "metadata": {"job": "nightly"}}`
	spawned := api.send("POST /sandboxes", spawn, 201)
	made.ID = spawned.Text("sandboxID")
	made.Token = spawned.Text("envdAccessToken")
	made.Sandboxes = append(made.Sandboxes, cluster.ReplicaSets(t, "sbx-id="+made.ID)[0].Name)

	spec := strings.TrimSuffix(tinySpec, "}") + `, "envVars": {"OF": "blue"}, "tags": ["kept"]}`
	api.send("POST /api/v1/templates", `{"template_id": "own", "spec": `+spec+`}`, 201)
	api.send("POST /api/v1/sandbox", `{"template": "own", "name": "of-own", "timeout": -1}`, 200)
	made.Sandboxes = append(made.Sandboxes, "of-own")

	const from = `"fromImage": "` + baseImage + `"`
	const step = `{"type": "RUN", "args": ["echo by a step | tee /tmp/made"]}`
	api.build("built:plain", `{`+from+`}`)
	build := api.build("built", `{`+from+`, "steps": [`+step+`]}`)
	api.send("POST /templates/tags", `{"target": "built:default", "tags": ["stable"]}`, 201)
	made.Image = explainedImage(t, api.send("POST /api/v1/explain", `{"template": "built"}`, 200))
	Contains(t, made.Image, "@sha256:")
	Contains(t, api.send("GET "+build+"/logs", "", 200).Body, `"message":"by a step"`)

	awaitMember(t)
	api.await("GET /templates/own", `"spawnCount":1`)
	made.Replies = map[string]map[string]string{}
	for _, path := range []string{
		"/api/v1/config/templates", "/api/v1/sandbox/of-own", "/sandboxes/" + made.ID,
		"/api/v1/templates/own", "/templates/own",
		"/templates/built", "/templates/built/tags", build + "/status", build + "/logs",
	} {
		made.Replies["GET "+path] = valuesOf(t, api.send("GET "+path, "", 200))
	}
	return made
}

func coldStub(timeout string) string {
	return Stub("cold-stub", "template=web", "env={A: b}", "timeout="+timeout)
}

var warmStub = Stub("warm-stub", "template=pooled")

// releasedAPI calls the release as ann. Unlike Endpoint.Call, it does not hold replies to this tree's OpenAPI file.
type releasedAPI struct {
	t *testing.T
	Endpoint
}

func (r releasedAPI) send(route, body string, status int) Answer {
	r.t.Helper()
	reply, err := r.Try(r.t, AnnKey, route, body)
	Must(r.t, err)
	return reply.Is(r.t, status)
}

func (r releasedAPI) await(route, word string) {
	r.t.Helper()
	Eventually(r.t, func() error {
		reply := r.send(route, "", 200)
		return Want(strings.Contains(reply.Body, word), "no %s in %s", word, reply.Body)
	})
}

// build waits until a build of the template "built" is ready, and returns the build's path.
func (r releasedAPI) build(nameAndTag, recipe string) string {
	r.t.Helper()
	id := r.send("POST /v3/templates", `{"name": "`+nameAndTag+`"}`, 202).Text("buildID")
	path := "/templates/built/builds/" + id
	r.send("POST /v2"+path, recipe, 202)
	r.await("GET "+path+"/status", `"status":"ready"`)
	return path
}

// upgradeAndCheck installs this tree's chart and server, checks all that was made, and returns the API.
func upgradeAndCheck(t *testing.T, made legacy) Endpoint {
	pods := map[string]corev1.Pod{}
	for _, name := range made.Sandboxes {
		pods[name] = running(t, name)
	}
	install("helm", "--set", buildValues).OK(t)
	awaitOldServersGone(t)
	for _, server := range cluster.Pods(t, System, servers) {
		if server.Spec.Containers[0].Image != imageUnderTest() {
			t.Fatalf("%s runs %s", server.Name, server.Spec.Containers[0].Image)
		}
	}
	api := replicas(t)[0]

	for route, before := range made.Replies {
		Eventually(t, func() error { return keepsValues(t, api, route, before) })
	}
	checkToken(t, api, made)
	checkStubs(t)
	checkPool(t)
	checkTemplates(t, api, made)
	// By now the new leader has seen every sandbox.
	for name, pod := range pods {
		samePod(t, name, pod)
	}

	cluster.Send(coldStub("1"), "apply").OK(t)
	gone(t, "sandbox=cold-stub")
	api.Call(t, AnnKey, "DELETE /sandboxes/"+made.ID, "").Is(t, 204)
	gone(t, "sbx-id="+made.ID)
	return api
}

// closedConnection matches the error of a call that was on its way when a replica closed its idle connections. The
// release's replicas do that without notice as they stop, whatever they are upgraded to.
var closedConnection = regexp.MustCompile(`broken pipe|connection reset|closed idle connection|EOF`)

// keepAdmitting sends stubs until stop is called, and fails the test if one is refused.
func keepAdmitting(t *testing.T) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var sender sync.WaitGroup
	sender.Go(func() {
		wait.UntilWithContext(ctx, func(ctx context.Context) {
			stub := Stub("probe", "template=web")
			_, err := cluster.DryRun(ctx, stub)
			if err != nil && closedConnection.MatchString(err.Error()) {
				t.Logf("sending a stub again: %v", err)
				_, err = cluster.DryRun(ctx, stub)
			}
			if err != nil && ctx.Err() == nil {
				t.Errorf("a stub failed during the upgrade: %v", err)
			}
		}, 100*time.Millisecond)
	})
	t.Cleanup(sender.Wait)
	return cancel
}

func awaitPlainPathsClosed(t *testing.T) {
	t.Helper()
	for _, path := range []string{"expand", "validate", "config", "misplaced"} {
		Eventually(t, func() error {
			body, err := cluster.CoreV1().Services(System).ProxyGet("https", "helm-sandbox", "443", path, nil).
				DoRaw(t.Context())
			return Want(strings.Contains(string(body), "404 page not found"), "/%s answers %s (%v)", path, body, err)
		})
	}
}

// rollBack returns to the release, whose replicas serve only the plain paths.
func rollBack(t *testing.T) {
	cluster.Run("", "helm", "rollback", "sandbox", "-n", System, "--wait").OK(t)
	awaitOldServersGone(t)
}

func checkToken(t *testing.T, api Endpoint, made legacy) {
	forward := func(token string) Answer {
		headers := []string{"E2b-Sandbox-Id", made.ID, "E2b-Sandbox-Port", "49999", "X-Access-Token", token}
		return api.Call(t, "", "GET /index.html", "", headers...)
	}
	forward(made.Token).Is(t, 200)
	forward(strings.Repeat("0", len(made.Token))).Is(t, 401)
	api.Call(t, BobKey, "GET /sandboxes/"+made.ID, "").Is(t, 404)
	api.Call(t, AnnKey, "POST /sandboxes/"+made.ID+"/timeout", `{"timeout": 9000}`).Is(t, 204)
}

func checkStubs(t *testing.T) {
	for _, stub := range []string{coldStub("2h"), warmStub} {
		cluster.Send(stub, "diff").OK(t)
		cluster.Send(stub, "apply").OK(t)
		cluster.Send(stub, "replace").OK(t)
	}
	cluster.Send(coldStub("3h"), "apply").OK(t)
	Contains(t, cluster.ReplicaSet(t, "cold-stub").Annotations["sandbox-data"], `"timeout":10800`)
	forbidden := Stub("forbidden", "template=web", "env={FORBIDDEN: a}")
	cluster.Send(forbidden, "create", "--dry-run=server").Refused(t, "the custom rule holds")
}

func checkPool(t *testing.T) {
	full(t, "pooled", 1)
	member := idlePod(t, "pooled")
	create(t, "after", "template=pooled")
	wantWarm(t, "after")
	samePod(t, "after", member)
	serves(t, member, "warm")
}

func checkTemplates(t *testing.T, api Endpoint, made legacy) {
	startsWith(t, api, "own", "echo $OF", "blue")
	startsWith(t, api, "built:plain", "ls /tmp/made || echo no step ran", "no step ran")
	api.Call(t, BobKey, "GET /templates/built", "").Is(t, 404)
	for _, id := range []string{"built", "built:stable"} {
		explained := api.Call(t, AnnKey, "POST /api/v1/explain", `{"template": "`+id+`"}`).Is(t, 200)
		image := explainedImage(t, explained)
		if image != made.Image {
			t.Errorf("%s had the image %s, and now has %s", id, made.Image, image)
		}
	}
}

// startsWith starts a sandbox of a template, and checks what a script prints in it.
func startsWith(t *testing.T, api Endpoint, template, script, want string) {
	t.Helper()
	created := api.Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "`+template+`"}`).Is(t, 200)
	got := inside(t, running(t, created.Text("data.name")), script)
	if got != want {
		t.Errorf("in a sandbox of %s, %q prints %q, want %q", template, script, got, want)
	}
}

// awaitMember waits for an idle member that is ready. Unlike full, it does not run this tree's plugin.
func awaitMember(t *testing.T) {
	t.Helper()
	Eventually(t, func() error {
		members := cluster.ReplicaSets(t, idle+",sbx-template=pooled")
		if len(members) != 1 {
			return fmt.Errorf("the pool has %d members", len(members))
		}
		claim := members[0].Annotations["status.helm-sandbox/claim"]
		return Want(claim == "" && members[0].Status.ReadyReplicas == 1, "the member is not idle and ready")
	})
}

func wantWarm(t *testing.T, name string) {
	t.Helper()
	start, reason := started(t, name)
	if start != "warm" {
		t.Fatalf("%s started %s: %s", name, start, reason)
	}
}

// explainedImage returns the image in a reply of /api/v1/explain.
func explainedImage(t *testing.T, reply Answer) string {
	t.Helper()
	values := valuesOf(t, reply)
	for path, value := range values {
		item, isField := strings.CutSuffix(path, ".field")
		if isField && value == "image" {
			return values[item+".value"]
		}
	}
	t.Fatalf("no image in %s", reply.Body)
	return ""
}

// keepsValues returns an error unless a route still gives each of the values. It may give more.
func keepsValues(t *testing.T, api Endpoint, route string, before map[string]string) error {
	reply := api.Call(t, AnnKey, route, "").Is(t, 200)
	now := valuesOf(t, reply)
	for _, path := range slices.Sorted(maps.Keys(before)) {
		value, present := now[path]
		if !present || value != before[path] {
			return fmt.Errorf("%s: %s was %q, and the reply is now %s", route, path, before[path], reply.Body)
		}
	}
	return nil
}

// valuesOf returns each text, number and boolean in a JSON reply, by its dotted path.
func valuesOf(t *testing.T, reply Answer) map[string]string {
	t.Helper()
	var body any
	Must(t, json.Unmarshal([]byte(reply.Body), &body))
	values := map[string]string{}
	collectValues(values, "", body)
	return values
}

func collectValues(values map[string]string, path string, data any) {
	switch data := data.(type) {
	case nil:
	case map[string]any:
		for key, value := range data {
			collectValues(values, path+"."+key, value)
		}
	case []any:
		for i, item := range data {
			collectValues(values, fmt.Sprint(path, ".", i), item)
		}
	default:
		values[path] = fmt.Sprint(data)
	}
}
