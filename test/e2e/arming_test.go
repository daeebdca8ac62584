//go:build e2e && lab

package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

// podOf returns the pod of the one sandbox that a label selector picks.
func podOf(t testing.TB, selector string) corev1.Pod {
	t.Helper()
	sets := cluster.ReplicaSets(t, selector)
	if len(sets) != 1 {
		t.Fatalf("%d sandboxes have the labels %s", len(sets), selector)
	}
	return running(t, sets[0].Name)
}

// daemonOf returns the address of a pod's daemon, which does not lead through the server.
func daemonOf(pod corev1.Pod) Endpoint {
	return Endpoint("http://" + pod.Status.PodIP + ":49983")
}

// spawn creates a sandbox of the template "base" that has one variable, and returns its pod and token.
func spawn(t *testing.T, api Endpoint) (pod corev1.Pod, token string) {
	t.Helper()
	a := api.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "base", "envVars": {"WORD": "kept"}}`).Is(t, 201)
	return podOf(t, "sbx-id="+a.Text("sandboxID")), a.Text("envdAccessToken")
}

func TestADaemonObeysOnlyItsOwnToken(t *testing.T) {
	configure(t, catalogue(workspace("base", busybox, `"pool": {"size": 3}`)))
	api := replicas(t)[0]
	full(t, "base", 3)
	own, ownToken := spawn(t, api)
	neighbour, neighbourToken := spawn(t, api)
	member := idlePod(t, "base")
	for _, c := range []struct {
		name        string
		pod         corev1.Pod
		token, want string
	}{
		{"its own token", own, ownToken, "200 OK"},
		{"no token", own, "", "401 Unauthorized"},
		{"the neighbour's token", own, neighbourToken, "401 Unauthorized"},
		{"an idle member, with no token", member, "", "401 Unauthorized"},
		{"an idle member, with a token", member, neighbourToken, "401 Unauthorized"},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, request := range []string{
				"/envs",
				"/files?path=/etc/hostname",
				"/process.Process/List --post-data {} --header 'Content-Type: application/json'",
			} {
				script := fmt.Sprintf("wget -S -O /dev/null --header 'X-Access-Token: %s' %s%s 2>&1; true",
					c.token, daemonOf(c.pod), request)
				Contains(t, inside(t, neighbour, script), "HTTP/1.1 "+c.want)
			}
		})
	}
}

func TestADaemonIsArmedAgainAfterACrash(t *testing.T) {
	configure(t, catalogue(workspace("base", busybox, "")))
	pod, token := spawn(t, replicas(t)[0])
	Command{}.Run(Path("hack", "kube-lab"), "crash", pod.Status.ContainerStatuses[0].ContainerID).OK(t)
	Eventually(t, func() error {
		container := cluster.Pods(t, Sandboxes, "sbx-id="+pod.Labels["sbx-id"])[0].Status.ContainerStatuses[0]
		return Want(container.RestartCount == 1, "no restart")
	})
	// The forwarder would arm the daemon itself, so only a direct request shows that the leader does.
	Eventually(t, func() error {
		a, err := daemonOf(pod).Try(t, "", "GET /envs", "", "X-Access-Token", token)
		if err != nil {
			return err
		}
		return Want(a.Status == http.StatusOK && a.Text("WORD") == "kept", "%d %s", a.Status, a.Body)
	})
}

func TestVariablesArriveByteForByteAndAreNotStoredInClear(t *testing.T) {
	const secret = "a-secret-of-the-request"
	variables := manifest.JSON(map[string]string{
		"SECRET":    secret,
		"EMPTY":     "",
		"EXPANSION": "$(SECRET) $$(SECRET) $SECRET `id` {{ .Sandbox.Name }}",
		"QUOTES":    `'a' "b" \n \ =`,
		"LINES":     " one\r\n\ttwo\n\n",
		"UNICODE":   "é 😀 \u2028 \x01",
		"LONG":      strings.Repeat("0123456789", 2000),
	})
	configure(t, catalogue(workspace("base", debian, `"pool": {"size": 1}`)))
	api := replicas(t)[0]
	full(t, "base", 1)
	for _, c := range []struct{ start, metadata string }{
		{apis.StartWarm, `{}`},
		{apis.StartCold, `{"e2b.agents.kruise.io/prewarm-strategy": "none"}`},
	} {
		t.Run(c.start, func(t *testing.T) {
			node(t, api, "inside/variables.mjs", "ENVS="+string(variables), "METADATA="+c.metadata)
			pod := podOf(t, "sbx-template=base,sbx-pool=false")
			name := pod.Labels["sandbox"]
			if start, reason := started(t, name); start != c.start {
				t.Errorf("it started %s: %s", start, reason)
			}
			stored := cluster.Kubectl("get", "replicaset/"+name, "pod/"+pod.Name, "-o", "json").OK(t)
			if strings.Contains(stored, secret) {
				t.Errorf("the secret is stored in clear:\n%s", stored)
			}
			api.Call(t, AnnKey, "GET /api/v1/sandbox/"+name, "").Is(t, 200, secret)
			api.Call(t, AnnKey, "DELETE /api/v1/sandbox/"+name, "").Is(t, 200)
			gone(t, "sandbox="+name)
		})
	}
}
