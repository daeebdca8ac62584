package quota_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/quota"
	. "helm-sandbox/test/harness"
	"helm-sandbox/test/harness/mcptest"
)

// The tests of this file call whole servers. Each has a team of its own, and they take turns to configure it.

const catalogue = `
- {name: cold, description: A test., image: "busybox:1.37", resources: {cpuLimit: 500m, memoryLimit: 512Mi}}
- {name: warm, templateRef: cold, pool: {size: 3}}
- {name: absent, description: A test., image: "` + AbsentImage + `"}
- name: pair
  templateRef: cold
  patch: {spec: {initContainers: [
    {name: helper, image: "busybox:1.37", restartPolicy: Always, resources: {limits: {cpu: 250m, memory: 256Mi}}}]}}
- name: unbounded
  templateRef: cold
  patch: {spec: {initContainers: [{name: helper, image: "busybox:1.37"}]}}
`

// teamKey is the key of the team of the test that is running.
const teamKey = "e2b_00000000000000000000000000000000000000aa"

// setQuota gives teamKey to a team, and that team a quota.
func setQuota(t *testing.T, name, limits string) *Stack {
	t.Helper()
	stack := SharedStack(t)
	keys := &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Name: apis.DefaultKeysSecretName},
		StringData: map[string]string{apis.KeyAPIKeys: KeysFile + "- {key: " + teamKey + ", user: " + name + "}\n"},
	}
	_, err := stack.CoreV1().Secrets(System).Update(t.Context(), keys, metav1.UpdateOptions{})
	Must(t, err)
	values := fmt.Sprintf("teams: {%s: {quota: {%s}}}", name, limits)
	stack.Configure(t, map[string]string{apis.KeyTemplates: catalogue, apis.KeyValues: values})
	awaitReport(t, stack.API, "team", name)
	return stack
}

// awaitReport waits until a field of the team's report has a value.
func awaitReport(t *testing.T, api Endpoint, path, want string) {
	t.Helper()
	Eventually(t, func() error {
		answer := api.Call(t, teamKey, "GET /api/v1/quota", "")
		return Want(answer.Text("data."+path) == want, "want %s in %s: %s", want, path, answer.Body)
	})
}

func create(t *testing.T, api Endpoint, template string) Answer {
	t.Helper()
	return api.Call(t, teamKey, "POST /sandboxes", `{"templateID": "`+template+`", "timeout": 3600}`)
}

func ledgerOf(t *testing.T, name string) (*corev1.ConfigMap, error) {
	return SharedStack(t).CoreV1().ConfigMaps(System).Get(t.Context(), quota.ConfigMapName(name), metav1.GetOptions{})
}

func startSecondServer(t *testing.T, stack *Stack) Endpoint {
	t.Helper()
	server, err := stack.NewServer(t.Context())
	Must(t, err)
	server.Start()
	t.Cleanup(func() { Must(t, server.Stop()) })
	Eventually(t, server.Ready)
	return Endpoint("http://" + server.Options.APIAddr)
}

func TestABurstOnTwoServersGetsJustTheQuota(t *testing.T) {
	// Each of these quotas has room for five sandboxes.
	for name, limits := range map[string]string{"sandboxes": "5", "cpu": "2900m", "memory": "2560Mi"} {
		t.Run(name, func(t *testing.T) {
			stack := setQuota(t, "burst-"+name, name+": "+limits)
			servers := []Endpoint{stack.API, startSecondServer(t, stack)}
			stack.AwaitPool(t, "warm", 3)

			answers := make([]Answer, 20)
			var burst sync.WaitGroup
			for i := range answers {
				burst.Go(func() { answers[i] = create(t, servers[i%2], []string{"warm", "cold"}[i/2%2]) })
			}
			burst.Wait()
			statuses := map[int]int{}
			for _, answer := range answers {
				statuses[answer.Status]++
				if answer.Status != http.StatusCreated {
					answer.Is(t, 429, "the quota "+name, " of "+limits)
				}
			}
			if diff := cmp.Diff(map[int]int{201: 5, 429: 15}, statuses); diff != "" {
				t.Errorf("-want +got:\n%s", diff)
			}
			for _, api := range servers {
				awaitReport(t, api, "quotas.sandboxes.used", "5")
				awaitReport(t, api, "quotas.cpu.used", "2.5")
			}
		})
	}
}

func TestEveryWayToMakeASandboxIsHeldToTheQuota(t *testing.T) {
	stack := setQuota(t, "routes", "sandboxes: 1")
	stack.AwaitPool(t, "warm", 3)
	id := create(t, stack.API, "warm").Is(t, 201).Text("sandboxID")
	stack.AwaitPool(t, "warm", 3)

	const refusal = "it uses 1 of 1, and the request needs 1 more"
	for _, request := range [][2]string{
		{"POST /sandboxes", `{"templateID": "warm"}`},
		{"POST /v2/sandboxes", `{"templateID": "cold"}`},
		{"POST /api/v1/sandbox", `{"template": "warm", "name": "named"}`},
		{"POST /api/v1/sandbox", `{"image": "busybox:1.37"}`},
	} {
		stack.API.Call(t, teamKey, request[0], request[1]).Is(t, 429, "the quota sandboxes", refusal)
	}
	mcptest.Connect(t, stack.API, teamKey).Refused(t, "create_sandbox", mcptest.Args{"template": "warm"}, refusal)
	stack.Metric(t, `helm_sandbox_quota_refusals_total{quota="sandboxes",team="routes"} 5`)

	stack.API.Call(t, BobKey, "POST /sandboxes", `{"templateID": "cold"}`).Is(t, 201)
	stack.API.Call(t, teamKey, "DELETE /sandboxes/"+id, "").Is(t, 204)
	awaitReport(t, stack.API, "quotas.sandboxes.used", "0")
	create(t, stack.API, "cold").Is(t, 201)
}

func TestARetryIsAnsweredAsBeforeThoughTheQuotaIsFull(t *testing.T) {
	api := setQuota(t, "retrying", "sandboxes: 1").API
	const route, body = "POST /api/v1/sandbox", `{"template": "cold", "name": "once"}`
	api.Call(t, teamKey, route, body, "Idempotency-Key", "a").Is(t, 200)
	api.Call(t, teamKey, route, body, "Idempotency-Key", "a").Is(t, 200)
	api.Call(t, teamKey, route, body).Is(t, 409, "already exists")
}

func TestACreateThatFailsCostsNoQuota(t *testing.T) {
	stack := setQuota(t, "failing", "sandboxes: 1, cpu: 4")
	create(t, stack.API, "unbounded").Is(t, 400, "has no cpu limit")
	create(t, stack.API, "absent").Is(t, 503)
	Eventually(t, func() error {
		ledger, err := ledgerOf(t, "failing")
		Must(t, err)
		return Want(ledger.Data[apis.KeyReservations] == "[]", "the ledger has %v", ledger.Data)
	})
	awaitReport(t, stack.API, "quotas.sandboxes.used", "0")
	create(t, stack.API, "cold").Is(t, 201)
}

func TestALoweredQuotaLeavesWhatRunsAndIsReported(t *testing.T) {
	stack := setQuota(t, "lowered", "")
	id := create(t, stack.API, "pair").Is(t, 201).Text("sandboxID")
	create(t, stack.API, "warm").Is(t, 201)
	_, err := ledgerOf(t, "lowered")
	if !apierrors.IsNotFound(err) {
		t.Errorf("under the default quota, a create must write no reservation; got %v", err)
	}

	setQuota(t, "lowered", "cpu: 1")
	awaitReport(t, stack.API, "quotas.cpu.used", "1.25")
	create(t, stack.API, "cold").Is(t, 429, "the quota cpu", "it uses 1250m of 1,")
	stack.API.Call(t, teamKey, "POST /sandboxes/"+id+"/timeout", `{"timeout": 600}`).Is(t, 204)

	stack.Metric(t, `helm_sandbox_quota_limit{quota="cpu",team="lowered"} 1`+"\n")
	stack.Metric(t, `helm_sandbox_quota_used{quota="cpu",team="lowered"} 1.25`)
	Eventually(t, func() error {
		report := stack.Report(t)
		for _, team := range report.Teams {
			if cpu := team.Quotas["cpu"]; team.Team == "lowered" && cpu.Limit != nil && cpu.Used == 1.25 {
				return nil
			}
		}
		return fmt.Errorf("the report has %+v", report.Teams)
	})
	if others := stack.API.Call(t, RootKey, "GET /api/v1/quota", "").Is(t, 200); strings.Contains(others.Body, "lowered") {
		t.Errorf("another team sees %s", others.Body)
	}
}
