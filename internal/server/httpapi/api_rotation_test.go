package httpapi_test

import (
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// It changes the shared server's secret, so it does not run beside other tests.
func TestTokensAndLinksOutlastARotationUntilThePreviousSecretIsRemoved(t *testing.T) {
	stack := newStack(t)
	box := newLinkedSandbox(t, stack.API, `{"templateID": "linked", "envVars": {"V": "sealed"}}`)
	pod := &stack.Pods(t, Sandboxes, "sbx-id="+box.id)[0]
	port := listenAt(t, pod.Status.PodIP, echo)
	upload := "POST " + signedPath(box.access, apis.LinkWrite, "rotated", time.Hour)
	name := stack.API.Call(t, AnnKey, "GET /api/v1/sandbox/"+box.id, "").Is(t, 200).Text("data.name")
	byName := func(route string, headers ...string) Answer {
		return stack.API.Call(t, "", route, "", append(headers, "E2b-Sandbox-Id", name)...)
	}
	patchSecret := func(patch string) {
		stack.Kubectl("patch", "-n", System, "secret", apis.SigningSecretName, "--type=json", "-p", patch).OK(t)
	}

	retry := func() string {
		return stack.API.Call(t, AnnKey, createSandbox, `{"template": "plain"}`, idempotencyKey, "rotated").
			Is(t, 200).Text("data.id")
	}
	retried := retry()

	patchSecret(`[{"op": "move", "from": "/data/secret", "path": "/data/previous"}]`)
	var renewed string
	Eventually(t, func() error {
		renewed = stack.API.Call(t, AnnKey, "POST /sandboxes/"+box.id+"/connect", `{"timeout": 300}`).Text("envdAccessToken")
		return Want(renewed != "" && renewed != box.access, "the token is as it was")
	})
	stack.RestartDaemon(t, pod)
	box.send(t, daemonPort, "GET /envs", "", "X-Access-Token", box.access).Is(t, 200, "sealed")
	box.send(t, port, "GET /", "", "E2b-Traffic-Access-Token", box.traffic).Is(t, 200)
	box.send(t, daemonPort, "GET /envs", "", "X-Access-Token", box.traffic).Is(t, 401)
	box.send(t, daemonPort, upload, "x", "Content-Type", octetStream).Is(t, 200)
	stack.API.Call(t, "", upload, "x", "Content-Type", octetStream).Is(t, 200)
	box.send(t, daemonPort, "GET "+signedPath(box.access, apis.LinkRead, "rotated", -time.Minute), "").Is(t, 401)
	download := "GET " + signedPath(box.access, apis.LinkRead, "rotated", time.Hour)
	byName("GET /", "E2b-Sandbox-Port", port, "E2b-Traffic-Access-Token", box.traffic).Is(t, 200)
	byName("GET /envs", "E2b-Sandbox-Port", daemonPort, "X-Access-Token", box.access).Is(t, 200, "sealed")
	byName(download, "E2b-Sandbox-Port", daemonPort).Is(t, 200)

	patchSecret(`[{"op": "remove", "path": "/data/previous"}]`)
	Eventually(t, func() error {
		answer := box.send(t, daemonPort, "GET /envs", "", "X-Access-Token", box.access)
		return Want(answer.Status == 401, "the old token gets %d", answer.Status)
	})
	box.send(t, daemonPort, upload, "x", "Content-Type", octetStream).Is(t, 401)
	byName(download, "E2b-Sandbox-Port", daemonPort).Is(t, 401)
	box.send(t, daemonPort, "GET /envs", "", "X-Access-Token", renewed).Is(t, 200)
	if id := retry(); id != retried {
		t.Errorf("a retry got the sandbox %s, and not %s", id, retried)
	}
}
