package httpapi_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/lock"
	. "helm-sandbox/test/harness"
)

// This test runs alone, because it restarts the server with the shares that the chart gives it.
func TestFairShares(t *testing.T) {
	stack := newStack(t)
	restartWith := func(factor int) {
		stack.Restart(t, func() { stack.Server.Options.Traffic.ShareFactor = factor })
	}
	defer restartWith(stack.Server.Options.Traffic.ShareFactor)
	restartWith(1)

	t.Run("a full share refuses only its team and its kind", func(t *testing.T) { checkAFullShare(t, stack) })
	t.Run("a body of unknown length counts", func(t *testing.T) { checkAChunkedBody(t, stack) })
	t.Run("a burst of creates succeeds", func(t *testing.T) { checkABurst(t, stack) })
	t.Run("retries that wait hold up no create", func(t *testing.T) { checkWaitingRetries(t, stack) })
	t.Run("a flood with no key is not logged", func(t *testing.T) { checkAFloodWithNoKey(t, stack) })
	t.Run("headers are counted", func(t *testing.T) {
		var headers []string
		for i := range 501 {
			headers = append(headers, fmt.Sprint("H", i), "x")
		}
		stack.API.Call(t, AnnKey, "GET /health", "", headers...).Is(t, 431, "more than 500 headers")
	})
}

const explain = "POST /api/v1/explain"

// fillWrites leaves red's share of writes room only for small requests. It returns once large ones are refused.
func fillWrites(t *testing.T, stack *Stack) (stalled []net.Conn, refusal Answer) {
	t.Helper()
	large := `{"template": "plain"}` + strings.Repeat(" ", 200<<10)
	Eventually(t, func() error {
		request := stalledBody(explain, 200<<10, "X-API-Key: "+BobKey)
		stalled = append(stalled, stall(t, stack.Server.Options.APIAddr, request))
		refusal = stack.API.Call(t, BobKey, explain, large)
		return Want(refusal.Status == http.StatusTooManyRequests, "a large request got %d", refusal.Status)
	})
	return stalled, refusal
}

func checkAFullShare(t *testing.T, stack *Stack) {
	stalled, refusal := fillWrites(t, stack)
	refusal.Is(t, 429, "its share of writes")
	if refusal.Header.Get("Retry-After") != "1" {
		t.Errorf("a refusal has the headers %v", refusal.Header)
	}
	stack.Metric(t, `helm_sandbox_share_refusals_total{kind="writes",team="red"}`)

	large := `{"template": "plain"}` + strings.Repeat(" ", 200<<10)
	stack.API.Call(t, AnnKey, explain, large).Is(t, 200)
	stack.API.Call(t, BobKey, "GET /sandboxes", "").Is(t, 200)
	// The stalled bodies have taken no turn.
	stack.API.Call(t, BobKey, explain, `{"template": "plain"}`).Is(t, 200)

	for _, conn := range stalled {
		Must(t, conn.Close())
	}
	Eventually(t, func() error {
		status := stack.API.Call(t, BobKey, explain, large).Status
		return Want(status == http.StatusOK, "after the stalled requests have ended, the status is %d", status)
	})
}

func checkAChunkedBody(t *testing.T, stack *Stack) {
	send := func(padding int) int {
		// A request does not declare the length of a MultiReader.
		body := io.MultiReader(strings.NewReader(`{"template": "plain"}` + strings.Repeat(" ", padding)))
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, string(stack.API)+"/api/v1/explain", body)
		Must(t, err)
		request.Header.Set("X-API-Key", BobKey)
		response, err := Direct.Do(request)
		Must(t, err)
		Must(t, response.Body.Close())
		return response.StatusCode
	}
	Eventually(t, func() error {
		fillWrites(t, stack)
		small, large := send(0), send(220<<10)
		return Want(small == http.StatusOK && large == http.StatusTooManyRequests, "got %d and %d", small, large)
	})
}

// checkABurst sends more creates than can run at once.
func checkABurst(t *testing.T, stack *Stack) {
	var group sync.WaitGroup
	for range 40 {
		group.Go(func() {
			answer := stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "plain"}`)
			if answer.Status != http.StatusCreated {
				t.Errorf("a create of the burst got %d: %s", answer.Status, answer.Body)
			}
			stack.API.Call(t, AnnKey, "DELETE /sandboxes/"+answer.Text("sandboxID"), "")
		})
	}
	group.Wait()
}

// checkWaitingRetries has more retries wait for a key's lock than creates can run at once.
func checkWaitingRetries(t *testing.T, stack *Stack) {
	const body = `{"template": "plain", "name": "awaited"}`
	retry := func() Answer { return stack.API.Call(t, BobKey, createSandbox, body, idempotencyKey, "awaited") }
	retry().Is(t, 200)
	keyHash := stack.ReplicaSet(t, "awaited").Labels[apis.LabelIdempotencyKey]
	stack.API.Call(t, BobKey, "DELETE /api/v1/sandbox/awaited", "").Is(t, 200)

	locks := &lock.Table{ConfigMaps: stack.CoreV1().ConfigMaps(System), Lifetime: time.Hour}
	held, err := locks.Acquire(t.Context(), "key-"+keyHash, func() error { return nil })
	Must(t, err)
	var retries sync.WaitGroup
	defer retries.Wait()
	defer held.Release()
	for range 6 {
		retries.Go(func() {
			if answer := retry(); answer.Status != http.StatusOK {
				t.Errorf("a retry got %d: %s", answer.Status, answer.Body)
			}
		})
	}
	for range 3 {
		stack.API.Call(t, BobKey, createSandbox, `{"template": "plain"}`).Is(t, 200)
	}
}

func checkAFloodWithNoKey(t *testing.T, stack *Stack) {
	const route = "GET /templates/{id}/tags"
	sent := 0
	Eventually(t, func() error {
		var group sync.WaitGroup
		for range 100 {
			group.Go(func() { stack.API.Call(t, "", "GET /templates/flood/tags", "") })
		}
		group.Wait()
		sent += 100
		logged := len(stack.Logs.Lines("authorize request", route))
		return Want(logged > 0 && logged < sent-10, "%d of %d refusals are logged", logged, sent)
	})
	stack.API.Call(t, AnnKey, "GET /templates", "").Is(t, 200)
}
