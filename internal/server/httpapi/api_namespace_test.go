package httpapi_test

import (
	"fmt"
	"net/http"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// This test runs alone, because it changes where red's sandboxes go.
func TestATeamsSandboxesGoToItsNamespaceAndOlderOnesStayReachable(t *testing.T) {
	stack := newStack(t)
	api := stack.API
	moveRedTo := func(namespace string) {
		data := configuration()
		data[apis.KeyValues] = "teams: {red: {namespace: " + namespace + "}}"
		stack.ConfigureUnchecked(t, data)
	}
	defer stack.Configure(t, configuration())
	port := listen(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "served") })
	create := func(key, name, namespace string) {
		t.Helper()
		body := `{"template": "plain", "name": "` + name + `", "port": ` + port + `}`
		id := api.Call(t, key, createSandbox, body, idempotencyKey, name).Is(t, 200).Text("data.id")
		rs, err := stack.AppsV1().ReplicaSets(namespace).Get(t.Context(), name, metav1.GetOptions{})
		Must(t, err)
		if rs.Labels[apis.LabelID] != id {
			t.Errorf("%s/%s is not the sandbox that was returned", namespace, name)
		}
	}
	create(BobKey, "before-the-move", Sandboxes)
	moveRedTo(TeamNamespace)
	create(BobKey, "after-the-move", TeamNamespace)
	create(AnnKey, "after-the-move", Sandboxes)
	// A retry finds its sandbox in the old namespace.
	create(BobKey, "before-the-move", Sandboxes)

	moveRedTo("unserved")
	api.Call(t, BobKey, createSandbox, `{"template": "plain"}`).Is(t, 503, "unserved", "poolNamespaces")
	moveRedTo(TeamNamespace)
	for _, name := range []string{"before-the-move", "after-the-move"} {
		checkExchanges(t, api, []exchange{
			{BobKey, createSandbox, `{"template": "plain", "name": "` + name + `"}`, 409, "already exists"},
			{BobKey, "GET /api/v1/sandbox", "", 200, name},
			{BobKey, "GET /sandbox/" + name + "/", "", 200, "served"},
			{BobKey, "POST /sandboxes/" + name + "/timeout", `{"timeout": 900}`, 204, ""},
			{BobKey, "DELETE /api/v1/sandbox/" + name, "", 200, "deleted"},
			{BobKey, "GET /api/v1/sandbox/" + name, "", 404, "not found"},
		})
	}
	api.Call(t, AnnKey, "DELETE /api/v1/sandbox/after-the-move", "").Is(t, 200)
}
