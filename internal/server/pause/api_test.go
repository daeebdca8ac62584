package pause_test

import (
	"net/http"
	"sync"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// atOnce sends requests for a sandbox side by side. Each is a method, a path under the sandbox's, and a body.
func (b *box) atOnce(key string, requests ...[3]string) []Answer {
	answers := make([]Answer, len(requests))
	var group sync.WaitGroup
	for i, request := range requests {
		group.Go(func() { answers[i] = b.API.Call(b.t, key, request[0]+" /sandboxes/"+b.id+request[1], request[2]) })
	}
	group.Wait()
	return answers
}

var (
	storeRequest   = [3]string{http.MethodPost, "/pause", `{"memory": false}`}
	connectRequest = [3]string{http.MethodPost, "/connect", "{}"}
	deleteRequest  = [3]string{http.MethodDelete, "", ""}
)

func wantStatus(t *testing.T, answer Answer, one, other int) {
	t.Helper()
	if answer.Status != one && answer.Status != other {
		t.Fatalf("want %d or %d, got %d: %s", one, other, answer.Status, answer.Body)
	}
}

func TestCallersWhoAskAtOnceShareOnePauseAndOnePod(t *testing.T) {
	b := newBoxOfTeam(t, setUp(t), AnnKey)
	for _, answer := range b.atOnce(AnnKey, storeRequest, storeRequest) {
		wantStatus(t, answer, http.StatusNoContent, http.StatusConflict)
	}
	b.await(apis.PhaseStored)
	for _, answer := range b.atOnce(AnnKey, connectRequest, connectRequest, connectRequest) {
		wantStatus(t, answer, http.StatusCreated, http.StatusOK)
		Contains(t, answer.Body, `"resumedFrom":"stored"`)
	}
	b.wantRunning()

	answers := b.atOnce(AnnKey, storeRequest, deleteRequest)
	wantStatus(t, answers[0], http.StatusNoContent, http.StatusNotFound)
	answers[1].Is(t, http.StatusNoContent)
	b.awaitNoPod()
}

func TestACallerLearnsWhyAPauseOrAResumeFailed(t *testing.T) {
	stack := setUp(t)
	b := newBoxOfTeam(t, stack, BobKey)
	send := func(request [3]string) Answer { return b.atOnce(BobKey, request)[0] }

	mend := b.RegistryFault(t, uploads, http.StatusInsufficientStorage)
	send(storeRequest).Is(t, http.StatusInternalServerError, "runs on", "more space")
	b.wantRunning()
	mend()
	send(storeRequest).Is(t, http.StatusNoContent)

	other := newBoxOfTeam(t, stack, BobKey)
	send(connectRequest).Is(t, http.StatusTooManyRequests, "quota cpu")
	other.store()

	stricter := configuration()
	stricter["later.rego"] = "package sandbox.admission\ndeny contains \"not bob\" if input.userInfo.username == \"bob\""
	stack.Configure(t, stricter)
	send(connectRequest).Is(t, http.StatusBadRequest, "not bob")
	stack.Configure(t, configuration())
	send(connectRequest).Is(t, http.StatusCreated)
	b.wantRunning()
}
