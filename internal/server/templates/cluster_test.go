package templates_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

const (
	createTemplate = "POST /api/v1/templates"
	listTemplates  = "GET /api/v1/templates"
	parent         = `[{"name": "parent", "description": "A test.", "image": "busybox:1.37"}]`
)

// body returns a small template in Sandbox0's form, with more fields of its spec.
func body(name string, fields ...string) string {
	const container = `"mainContainer": {"image": "busybox:1.37", "resources": {"cpu": "20m", "memory": "32Mi"}}`
	return fmt.Sprintf(`{"template_id": %q, "spec": {%s}}`, name, strings.Join(append(fields, container), ", "))
}

// padding is random, because the API server compresses a large reply.
func padding(size int) string {
	random := rand.New(rand.NewPCG(1, 2))
	text := make([]byte, size)
	for i := range text {
		text[i] = byte('a' + random.IntN(26))
	}
	return `"envVars": {"PADDING": "` + string(text) + `"}`
}

func poolOf(size int) string { return fmt.Sprintf(`"pool": {"minIdle": %d, "maxIdle": %[1]d}`, size) }

// configure starts a test with a configuration, and deletes the teams' templates after it.
func configure(t *testing.T, values string) *Stack {
	t.Helper()
	stack := SharedStack(t)
	stack.Configure(t, map[string]string{apis.KeyTemplates: parent, apis.KeyValues: values})
	t.Cleanup(func() {
		all := metav1.ListOptions{LabelSelector: apis.LabelTeamTemplate}
		Must(t, stack.CoreV1().ConfigMaps(System).DeleteCollection(context.Background(), metav1.DeleteOptions{}, all))
	})
	return stack
}

var configMapReplies = regexp.MustCompile(
	`(?m)^apiserver_response_sizes_sum\{.*resource="configmaps".*verb="(?:LIST|GET)".*\} (\S+)$`)

// bytesRead returns how many bytes of ConfigMaps the API server has sent, apart from watches.
func bytesRead(t *testing.T, stack *Stack) (total float64) {
	t.Helper()
	metrics, err := stack.CoreV1().RESTClient().Get().AbsPath("/metrics").DoRaw(t.Context())
	Must(t, err)
	for _, match := range configMapReplies.FindAllStringSubmatch(string(metrics), -1) {
		size, err := strconv.ParseFloat(match[1], 64)
		Must(t, err)
		total += size
	}
	return total
}

func TestAListDoesNotReadTheTemplatesFromTheAPIServer(t *testing.T) {
	const size, lists = 50_000, 10
	stack := configure(t, "{}")
	stack.API.Call(t, BobKey, createTemplate, body("theirs", padding(size))).Is(t, 201)
	stack.API.Call(t, AnnKey, createTemplate, body("ours", padding(size))).Is(t, 201)
	Eventually(t, func() error {
		before := bytesRead(t, stack)
		for range lists {
			stack.API.Call(t, AnnKey, listTemplates, "").Is(t, 200, `"count":2`, `"ours"`)
		}
		read := (bytesRead(t, stack) - before) / lists
		return Want(read > 0 && read < size/2, "a list reads %.0f bytes", read)
	})
}

func awaitPoolProblem(t *testing.T, stack *Stack, key, words string) {
	t.Helper()
	Eventually(t, func() error {
		pools := stack.Report(t).Pools
		for _, pool := range pools {
			if pool.Key == key && strings.Contains(pool.Problem, words) {
				return nil
			}
		}
		return fmt.Errorf("pool %s does not have the problem %q: %+v", key, words, pools)
	})
}

func TestAPoolThatItsTemplateCannotHaveSaysWhy(t *testing.T) {
	stack := configure(t, "{}")
	stack.API.Call(t, AnnKey, createTemplate, body("child", poolOf(2))).Is(t, 201)
	build := stack.API.Call(t, AnnKey, "POST /v3/templates", `{"name": "child"}`).Is(t, 202).Text("buildID")
	stack.API.Call(t, AnnKey, "POST /v2/templates/child/builds/"+build, `{"fromTemplate": "parent"}`).Is(t, 202)
	stack.AwaitPool(t, "blue:child", 2)

	const refusal = "package sandbox.template\n\ndeny contains \"no children\" if input.name == \"child\"\n"
	tests := []struct {
		data    map[string]string
		problem string
	}{
		{map[string]string{apis.KeyTemplates: "[]"}, "templateRef names no template"},
		{map[string]string{apis.KeyTemplates: parent, "custom.rego": refusal}, "no children"},
	}
	for _, tt := range tests {
		stack.Configure(t, tt.data)
		awaitPoolProblem(t, stack, "blue:child", tt.problem)
	}
	Eventually(t, func() error {
		members := stack.ReplicaSets(t, apis.LabelPool+"=true")
		return Want(len(members) == 0, "a template that a rule refuses has %d members", len(members))
	})
	stack.API.Call(t, AnnKey, "DELETE /api/v1/templates/child", "").Is(t, 200)
	Eventually(t, func() error {
		pools := stack.Report(t).Pools
		return Want(len(pools) == 0, "the report still has %+v", pools)
	})
}

func TestAGreedyEditIsRefusedAndOneThatTheWebhookMissedIsNotLoaded(t *testing.T) {
	const refusal = "more memory than the limit of 128 MiB"
	stack := configure(t, "{}")
	Contains(t, fmt.Sprint(stack.WriteConfig(t, GreedyConfig())), refusal)

	asServer, err := kubernetes.NewForConfig(stack.Server.Config)
	Must(t, err)
	Must(t, (&Cluster{Interface: asServer}).WriteConfig(t, GreedyConfig()))
	stack.Event(t, System, "ConfigRejected", refusal)
	stack.API.Call(t, AnnKey, listTemplates, "").Is(t, 200, `"parent"`)
}
