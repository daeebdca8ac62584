package httpapi_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

const idempotencyKey = "Idempotency-Key"

func TestARetryWithAnIdempotencyKeyGetsTheSameSandbox(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	for _, test := range []struct {
		name, route, body, idPath string
		status                    int
	}{
		{"agent-sandbox", createSandbox, `{"template": "sealed", "envVars": {"A": "1"}}`, "data.id", 200},
		{"named", createSandbox, `{"template": "sealed", "name": "retried", "envVars": {"A": "1"}}`, "data.id", 200},
		{"E2B", "POST /sandboxes", `{"templateID": "sealed", "envVars": {"A": "1"}}`, "sandboxID", 201},
		{"E2B v2", "POST /v2/sandboxes", `{"templateID": "sealed", "envVars": {"A": "1"}}`, "sandboxID", 201},
	} {
		t.Run(test.name, func(t *testing.T) {
			key := "the key of " + test.name
			send := func(apiKey, body string) Answer {
				return stack.API.Call(t, apiKey, test.route, body, idempotencyKey, key)
			}
			first := send(AnnKey, test.body).Is(t, test.status)
			id := first.Text(test.idPath)
			if retry := send(AnnKey, test.body); retry.Status != first.Status || retry.Body != first.Body {
				t.Fatalf("the create got %s, and its retry %d: %s", first.Body, retry.Status, retry.Body)
			}
			checkLacks(t, toJSON(t, stack.ReplicaSets(t, apis.LabelID+"="+id)), key)
			checkLacks(t, send(BobKey, test.body).Is(t, test.status).Body, id)

			otherBody := strings.Replace(test.body, `"1"`, `"2"`, 1)
			send(AnnKey, otherBody).Is(t, 422, "was used for another request")
			stack.API.Call(t, AnnKey, "DELETE /sandboxes/"+id, "").Is(t, 204)
			send(AnnKey, otherBody).Is(t, test.status)
		})
	}
}

func TestCreatesAtOnceWithOneIdempotencyKeyMakeOneSandbox(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	replicas := bothReplicas(t, stack)
	stack.AwaitPool(t, "repeated-warm", 1)
	for template, start := range map[string]string{"repeated-warm": "warm", "plain": "cold"} {
		user := "once-" + start
		body := `{"template": "` + template + `", "user": "` + user + `"}`
		answers := createAtOnce(t, replicas, RootKey, body, idempotencyKey, user)
		for _, answer := range answers {
			checkFields(t, answer.Is(t, 200), map[string]string{
				"data.id":     answers[0].Text("data.id"),
				"data.start":  start,
				"data.status": "running",
			})
		}
		if made := stack.ReplicaSets(t, apis.LabelUser+"="+user); len(made) != 1 {
			t.Errorf("%d %s sandboxes were made", len(made), start)
		}
	}
}

func TestARetryReplacesASandboxWhoseCreateWasCutOff(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	const body = `{"template": "plain", "name": "cut-off"}`
	stack.API.Call(t, AnnKey, createSandbox, body, idempotencyKey, "cut-off").Is(t, 200)
	abandoned := stack.ReplicaSet(t, "cut-off").UID
	patchAsServer(t, stack, "cut-off",
		`{"metadata": {"annotations": {"`+apis.AnnotationUnconfirmed+`": "2999-01-01T00:00:00Z"}}}`)
	stack.API.Call(t, AnnKey, createSandbox, body, idempotencyKey, "cut-off").Is(t, 200)
	if stack.ReplicaSet(t, "cut-off").UID == abandoned {
		t.Error("the retry got a sandbox that is about to be removed")
	}
}

func TestAnIdempotencyKeyIsBoundedAndFreeAfterAFailure(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	const body = `{"template": "plain"}`
	api.Call(t, AnnKey, createSandbox, body, idempotencyKey, strings.Repeat("k", 256)).Is(t, 400, "limit of 255")
	longest := strings.Repeat("k", 255)
	api.Call(t, AnnKey, createSandbox, `{"template": "absent"}`, idempotencyKey, longest).Is(t, 503)
	api.Call(t, AnnKey, createSandbox, body, idempotencyKey, longest).Is(t, 200)
}
