package templates_test

import (
	"strconv"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

const recipe = `{"fromImage": "busybox:1.37", "steps": [{"type": "RUN", "args": ["true"]}]}`

// bothReplicas starts a second server for the rest of a test.
func bothReplicas(t *testing.T, stack *Stack) []Endpoint {
	t.Helper()
	second, err := stack.NewServer(t.Context())
	Must(t, err)
	second.Log = stack.Logs.Logger()
	second.Start()
	t.Cleanup(func() { Must(t, second.Stop()) })
	Eventually(t, second.Ready)
	return []Endpoint{stack.API, Endpoint("http://" + second.Options.APIAddr)}
}

// burst sends six requests at once, to the replicas in turn, and counts the replies by their status.
func burst(t *testing.T, replicas []Endpoint, key string, request func(i int) (route, body string)) map[int]int {
	t.Helper()
	statuses := make([]int, 6)
	var group sync.WaitGroup
	for i := range statuses {
		group.Go(func() {
			route, body := request(i)
			answer, err := replicas[i%len(replicas)].Try(t, key, route, body)
			if err != nil {
				t.Error(err)
			}
			statuses[i] = answer.Status
		})
	}
	group.Wait()
	counts := map[int]int{}
	for _, status := range statuses {
		counts[status]++
	}
	return counts
}

func TestQuotasAreExactUnderABurstOnTwoReplicas(t *testing.T) {
	stack := configure(t, "teams: {blue: {quota: {templates: 3, concurrentBuilds: 2}}, red: {quota: {poolMembers: 2}}}")
	replicas := bothReplicas(t, stack)
	got := map[string]map[int]int{}
	var starts []string
	for range 6 {
		id := stack.API.Call(t, AnnKey, "POST /v3/templates", `{"name": "built"}`).Is(t, 202).Text("buildID")
		starts = append(starts, "POST /v2/templates/built/builds/"+id)
	}
	got["concurrentBuilds"] = burst(t, replicas, AnnKey, func(i int) (string, string) { return starts[i], recipe })
	got["templates"] = burst(t, replicas, AnnKey, func(i int) (string, string) {
		return createTemplate, body("plain" + strconv.Itoa(i))
	})
	got["poolMembers"] = burst(t, replicas, BobKey, func(i int) (string, string) {
		return createTemplate, body("pooled"+strconv.Itoa(i), poolOf(1))
	})
	want := map[string]map[int]int{
		"concurrentBuilds": {202: 2, 429: 4},
		"templates":        {201: 2, 429: 4},
		"poolMembers":      {201: 2, 429: 4},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	for _, replica := range replicas {
		replica.Call(t, AnnKey, listTemplates, "").Is(t, 200, `"count":4`)
	}
	plans, err := stack.CoreV1().ConfigMaps(System).List(t.Context(), metav1.ListOptions{LabelSelector: apis.LabelBuild})
	Must(t, err)
	if len(plans.Items) != 2 {
		t.Errorf("two builds have left %d plans", len(plans.Items))
	}
}

func TestALoweredQuotaLeavesWhatIsStoredAndLetsItShrink(t *testing.T) {
	const path = " /api/v1/templates/large"
	stack := configure(t, "{}")
	stack.API.Call(t, AnnKey, createTemplate, body("large", padding(4000), poolOf(2))).Is(t, 201)
	configure(t, "teams: {blue: {quota: {templates: 1, templateBytes: 2Ki, poolMembers: 0}}}")
	stack.AwaitPool(t, "blue:large", 2)
	steps := []struct {
		key, route, body string
		status           int
		want             string
	}{
		{AnnKey, "GET" + path, "", 200, "PADDING"},
		{AnnKey, "PUT" + path, body("large", padding(4001), poolOf(2)), 429, "templateBytes"},
		{AnnKey, "PUT" + path, body("large", padding(3000), poolOf(3)), 429, "poolMembers"},
		{AnnKey, createTemplate, body("other"), 429, "it uses 1 of 1"},
		{AnnKey, createTemplate, body("large"), 409, "exists"},
		{AnnKey, "POST /v3/templates", `{"name": "large"}`, 429, "templateBytes"},
		{BobKey, createTemplate, body("other"), 201, ""},
		{AnnKey, "PATCH /templates/large", `{"public": true}`, 200, ""},
		{BobKey, listTemplates, "", 200, `"large"`},
		{AnnKey, "PUT" + path, body("large", padding(3000), poolOf(1)), 200, ""},
		{BobKey, listTemplates, "", 200, `"count":2`},
		{AnnKey, "DELETE" + path, "", 200, ""},
		{AnnKey, createTemplate, body("other"), 201, ""},
	}
	for _, step := range steps {
		stack.API.Call(t, step.key, step.route, step.body).Is(t, step.status, step.want)
	}
}
