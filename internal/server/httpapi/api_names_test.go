package httpapi_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/transport"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// startReplica starts a further replica for one test. If wrap is not nil, the replica reaches Kubernetes through it.
func startReplica(t *testing.T, stack *Stack, wrap transport.WrapperFunc) Endpoint {
	t.Helper()
	replica, err := stack.NewServer(t.Context())
	Must(t, err)
	replica.Config.Wrap(wrap)
	replica.Start()
	t.Cleanup(func() { Must(t, replica.Stop()) })
	Eventually(t, replica.Ready)
	return Endpoint("http://" + replica.Options.APIAddr)
}

func bothReplicas(t *testing.T, stack *Stack) []Endpoint {
	t.Helper()
	return []Endpoint{stack.API, startReplica(t, stack, nil)}
}

// createAtOnce sends the same create three times to each replica.
func createAtOnce(t *testing.T, replicas []Endpoint, key, body string, headers ...string) []Answer {
	t.Helper()
	answers := make([]Answer, 3*len(replicas))
	var calls sync.WaitGroup
	for i := range answers {
		calls.Go(func() { answers[i] = replicas[i%len(replicas)].Call(t, key, createSandbox, body, headers...) })
	}
	calls.Wait()
	return answers
}

// patchAsServer changes a sandbox in a way that the webhook allows nobody else.
func patchAsServer(t *testing.T, stack *Stack, name, patch string) {
	t.Helper()
	client, err := kubernetes.NewForConfig(stack.Server.Config)
	Must(t, err)
	_, err = client.AppsV1().ReplicaSets(Sandboxes).
		Patch(t.Context(), name, types.MergePatchType, []byte(patch), metav1.PatchOptions{})
	Must(t, err)
}

func TestTwoTeamsCanUseOneName(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	api := stack.API
	create := func(key, greeting string) Answer {
		port := listen(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, greeting) })
		body := `{"template": "plain", "name": "mine", "envVars": {"OF": "` + greeting + `"}, "port": ` + port + `}`
		return api.Call(t, key, createSandbox, body).Is(t, 200, `"name":"mine"`)
	}
	create(AnnKey, "blue's")
	red := create(BobKey, "red's")
	redID := red.Text("data.id")
	if team := stack.ReplicaSet(t, "mine").Annotations[apis.AnnotationTeam]; team != "blue" {
		t.Errorf("the plain name is that of team %q", team)
	}
	stored := stack.ReplicaSets(t, apis.LabelID+"="+redID)[0]
	if label := stored.Spec.Selector.MatchLabels[apis.LabelName]; label == "mine" {
		t.Error("red's ReplicaSet selects blue's pod")
	}

	checkExchanges(t, api, []exchange{
		{AnnKey, "GET /api/v1/sandbox/mine", "", 200, `"OF":"blue's"`},
		{BobKey, "GET /api/v1/sandbox/mine", "", 200, `"OF":"red's"`},
		{BobKey, "GET /api/v1/sandbox/" + stored.Name, "", 404, "not found"},
		{AnnKey, "GET /api/v1/sandbox/" + redID, "", 404, "not found"},
		{AnnKey, "GET /sandbox/mine/", "", 200, "blue's"},
		{BobKey, "GET /sandbox/mine/", "", 200, "red's"},
		{BobKey, "GET /sandbox/" + stored.Name + "/", "", 404, "not found"},
		{BobKey, "POST /sandboxes/mine/timeout", `{"timeout": 900}`, 204, ""},
	})
	token := api.Call(t, BobKey, "GET /sandboxes/mine", "").Is(t, 200, redID).Text("trafficAccessToken")
	api.Call(t, "", "GET /sandbox/mine/", "", "E2b-Traffic-Access-Token", token).Is(t, 200, "red's")
	checkLacks(t, red.Body+api.Call(t, BobKey, "GET /api/v1/sandbox", "").Is(t, 200, `"name":"mine"`).Body, stored.Name)

	const again = `{"template": "plain", "name": "mine"}`
	refusal := api.Call(t, AnnKey, createSandbox, again).Is(t, 409, "already exists").Body
	api.Call(t, AnnKey, "DELETE /api/v1/sandbox/mine", "").Is(t, 200)
	api.Call(t, BobKey, createSandbox, again).Is(t, 409, refusal)
	api.Call(t, BobKey, "DELETE /api/v1/sandbox/mine", "").Is(t, 200)
	api.Call(t, BobKey, "GET /api/v1/sandbox/mine", "").Is(t, 404)
}

func TestAWrongTokenDoesNotShowThatANameIsInUse(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	const body = `{"template": "plain", "name": "guessed"}`
	firstID := api.Call(t, AnnKey, createSandbox, body).Is(t, 200).Text("data.id")
	used := api.Call(t, "", "GET /sandbox/guessed/", "", "X-Access-Token", "wrong").Is(t, 401)
	api.Call(t, "", "GET /sandbox/never-made/", "", "X-Access-Token", "wrong").Is(t, 401, used.Body)

	// The forwarder does tell whether an ID is in use, so an ID must not follow from the name.
	api.Call(t, AnnKey, "DELETE /api/v1/sandbox/guessed", "").Is(t, 200)
	checkLacks(t, api.Call(t, AnnKey, createSandbox, body).Is(t, 200).Body, firstID)
}

func TestAStubDoesNotTakeATeamsName(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	_, err := stack.Create(t, "stubs-too", "template=plain")
	Must(t, err)
	checkExchanges(t, stack.API, []exchange{
		{AnnKey, createSandbox, `{"template": "closed", "name": "stubs-too"}`, 200, `"name":"stubs-too"`},
		{RootKey, "GET /api/v1/sandbox/stubs-too", "", 200, `"template":"closed"`},
		{RootKey, "DELETE /api/v1/sandbox/stubs-too", "", 200, "deleted"},
		{RootKey, "GET /api/v1/sandbox/stubs-too", "", 200, `"template":"plain"`},
		{RootKey, "GET /api/v1/sandbox", "", 200, `"name":"stubs-too"`},
	})
}

func TestOneOfATeamsCreatesGetsAName(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	replicas := bothReplicas(t, stack)
	// Blue races for the plain name, and red for a qualified one.
	for _, key := range []string{AnnKey, BobKey} {
		var statuses []int
		for _, answer := range createAtOnce(t, replicas, key, `{"template": "plain", "name": "raced"}`) {
			statuses = append(statuses, answer.Status)
		}
		slices.Sort(statuses)
		if !slices.Equal(statuses, []int{200, 409, 409, 409, 409, 409}) {
			t.Errorf("the creates got %v", statuses)
		}
		replicas[1].Call(t, key, "GET /api/v1/sandbox", "").Is(t, 200, `"name":"raced"`)
	}
}

func TestASandboxWithNoTeamLabelIsStillItsTeams(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	const body = `{"template": "plain", "name": "unlabelled"}`
	stack.API.Call(t, AnnKey, createSandbox, body).Is(t, 200)
	if label := stack.ReplicaSet(t, "unlabelled").Labels["helm-sandbox/team"]; label != "blue" {
		t.Fatalf("a new sandbox has the team label %q", label)
	}
	// The last release wrote no such label, and derived the ID from the namespace.
	oldID := strings.Repeat("a1", 16)
	patchAsServer(t, stack, "unlabelled", `{"metadata": {"labels": {"helm-sandbox/team": null, "sbx-id": "`+oldID+`"}}}`)
	count := func(key string) int {
		return strings.Count(stack.API.Call(t, key, "GET /api/v1/sandbox", "").Is(t, 200).Body, `"name":"unlabelled"`)
	}
	Eventually(t, func() error { return Want(count(AnnKey) == 1, "the sandbox is not listed") })
	if admins, reds := count(RootKey), count(BobKey); admins != 1 || reds != 0 {
		t.Errorf("blue's admin sees it %d times, and red %d times", admins, reds)
	}
	checkExchanges(t, stack.API, []exchange{
		{AnnKey, createSandbox, body, 409, "already exists"},
		{AnnKey, "GET /api/v1/sandbox/" + oldID, "", 200, "unlabelled"},
		{AnnKey, "DELETE /api/v1/sandbox/unlabelled", "", 200, "deleted"},
	})
	if count(AnnKey) != 0 {
		t.Error("the sandbox is listed after its delete")
	}
}

func TestAStubsTeamLabelNeitherHidesItNorGivesItAway(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	_, err := stack.Create(t, "mislabelled", "template=plain")
	Must(t, err)
	stack.Kubectl("label", "replicaset", "mislabelled", "-n", Sandboxes, apis.LabelTeam+"=red").OK(t)
	Eventually(t, func() error {
		listed := stack.API.Call(t, RootKey, "GET /api/v1/sandbox", "").Is(t, 200).Body
		return Want(strings.Contains(listed, "mislabelled"), "the admin's list lacks the stub")
	})
	checkLacks(t, stack.API.Call(t, BobKey, "GET /api/v1/sandbox", "").Is(t, 200).Body, "mislabelled")
}

func TestASandboxWithAQualifiedNameStartsWarmWithItsVariables(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	stack.API.Call(t, AnnKey, createSandbox, `{"template": "plain", "name": "twin"}`).Is(t, 200)
	stack.AwaitPool(t, "twin-warm", 1)
	created := stack.API.Call(t, BobKey, createSandbox, `{"template": "twin-warm", "name": "twin", "envVars": {"A": "1"}}`)
	checkFields(t, created.Is(t, 200), map[string]string{"data.name": "twin", "data.start": "warm", "data.envVars.A": "1"})
	qualified := stack.ReplicaSets(t, apis.LabelID+"="+created.Text("data.id"))[0].Name
	for _, route := range []string{"GET /api/v1/sandbox/twin", "GET /sandboxes/twin", "GET /api/v1/overview"} {
		checkLacks(t, created.Body+stack.API.Call(t, BobKey, route, "").Is(t, 200).Body, qualified)
	}
}
