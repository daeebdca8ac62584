package httpapi_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

const createSandbox = "POST /api/v1/sandbox"

func TestASandboxIsCreatedReadAndDeletedByItsTeamAlone(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	created := stack.API.Call(t, AnnKey, createSandbox, `{"template": " plain ", "name": "own", "cmd": "sleep",
		"args": [1.50], "envVars": {"ON": true}, "metadata": {"n": 7}, "cpu": 0.25, "port": 0, "Timeout": 0}`).Is(t, 200)
	checkFields(t, created, map[string]string{
		"code":            "0",
		"data.name":       "own",
		"data.user":       "ann",
		"data.status":     "running",
		"data.start":      "cold",
		"data.timeout":    "1800",
		"data.port":       "8080",
		"data.args.0":     "1.50",
		"data.envVars.ON": "true",
		"data.metadata.n": "7",
	})
	if lease, held := stack.ReplicaSet(t, "own").Annotations[apis.AnnotationUnconfirmed]; held {
		t.Errorf("the sandbox would be deleted at %s", lease)
	}
	checkLacks(t, stack.API.Call(t, BobKey, "GET /api/v1/sandbox", "").Is(t, 200).Body, `"own"`)
	checkExchanges(t, stack.API, []exchange{
		{AnnKey, createSandbox, `{"template": "plain", "name": "own"}`, 409, "already exists"},
		{AnnKey, "GET /api/v1/sandbox", "", 200, `"name":"own"`},
		{RootKey, "GET /api/v1/sandbox/own", "", 200, `"user":"ann"`},
		{AnnKey, "GET /api/v1/sandbox/" + created.Text("data.id"), "", 200, `"name":"own"`},
		{BobKey, "GET /api/v1/sandbox/own", "", 404, `sandbox \"own\" not found`},
		{BobKey, "DELETE /api/v1/sandbox/own", "", 404, "not found"},
		{AnnKey, "DELETE /api/v1/sandbox/own", "", 200, `{"code":"0","data":"deleted"}`},
		{AnnKey, "GET /api/v1/sandbox/own", "", 404, "not found"},
		{AnnKey, "GET /api/v1/sandbox/not,a=name", "", 404, "not found"},
	})
}

func TestABadCreateIsRefusedWithItsCause(t *testing.T) {
	t.Parallel()
	tooLarge := `{"cmd": "` + strings.Repeat("x", 257<<10) + `"}`
	checkExchanges(t, newStack(t).API, []exchange{
		{AnnKey, createSandbox, `{"template": "plian"}`, 404, `did you mean \"plain\"`},
		{AnnKey, createSandbox, `{"template": "plain:v1"}`, 404, "of the shared template"},
		{AnnKey, createSandbox, `{"tempalte": "plain"}`, 400, `did you mean \"template\"`},
		{AnnKey, createSandbox, `{"template": "plain", "app": "denied"}`, 400, "not for ann of blue"},
		{AnnKey, createSandbox, `{"template": "plain", "timeout": 86401}`, 400, "above the limit of 86400"},
		{AnnKey, createSandbox, `{"template": "plain", "timeout": 86400}`, 400, "too long"},
		{AnnKey, createSandbox, `{"template": "plain", "user": "bob"}`, 403, "may name another user"},
		{AnnKey, createSandbox, `{"template": "plain", "idle_timeout": 5}`, 400, "only the built-in daemon can tell"},
		{AnnKey, createSandbox, `{"isPool": true}`, 400, "isPool cannot be honoured"},
		{AnnKey, createSandbox, `{"id": "a"}`, 400, "id cannot be honoured"},
		{AnnKey, createSandbox, `{"name": 1}`, 400, "name cannot be this number"},
		{AnnKey, createSandbox, `{"cpu": [1]}`, 400, "cpu cannot be this array"},
		{AnnKey, createSandbox, `[]`, 400, "the body must be a JSON object"},
		{AnnKey, createSandbox, `{"name": `, 400, `"file":"body"`},
		{AnnKey, createSandbox, tooLarge, 413, "256 KiB"},
	})
}

func TestASandboxRecordsWhoSentItWhetherItStartsWarmOrCold(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	for _, test := range []struct{ name, field, wantStart, wantReason string }{
		{"with no name", `"app": "a"`, "warm", "claimed from pool warm"},
		{"with a name", `"name": "named-warm"`, "warm", "claimed from pool warm"},
		{"asked to start cold", `"metadata": {"e2b.agents.kruise.io/prewarm-strategy": "none"}`, "cold", ""},
		{"too large for the member's node", `"cpu": 9, "cpu_limit": 9`, "cold", "the node has too little CPU"},
	} {
		t.Run(test.name, func(t *testing.T) {
			stack.AwaitPool(t, "warm", 1)
			member := awaitIdlePod(t, stack, "warm")
			body := `{"template": "warm", "user": "eve", ` + test.field + `}`
			created := stack.API.Call(t, RootKey, createSandbox, body).Is(t, 200, test.wantReason)
			checkFields(t, created, map[string]string{"data.start": test.wantStart, "data.user": "eve"})

			name := created.Text("data.name")
			annotations := stack.ReplicaSet(t, name).Annotations
			if annotations[apis.AnnotationSender] != "root" || annotations[apis.AnnotationTeam] != "blue" {
				t.Errorf("the sandbox has the annotations %v", annotations)
			}
			hasMembersPod := false
			for _, pod := range stack.Pods(t, Sandboxes, apis.LabelName+"="+name) {
				hasMembersPod = hasMembersPod || pod.Name == member
			}
			if hasMembersPod != (test.wantStart == "warm") {
				t.Errorf("the sandbox has the member's pod: %t", hasMembersPod)
			}
		})
	}
}

// awaitIdlePod returns the name of a template's one member's pod, once the server knows that it is ready.
func awaitIdlePod(t *testing.T, stack *Stack, template string) string {
	t.Helper()
	selector := apis.LabelPool + "=true," + apis.LabelTemplate + "=" + template
	var name string
	Eventually(t, func() error {
		members := stack.ReplicaSets(t, selector)
		pods := stack.Pods(t, Sandboxes, selector)
		if len(members) != 1 || len(pods) != 1 {
			return Want(false, "the pool has %d members and %d pods", len(members), len(pods))
		}
		name = pods[0].Name
		isIdle := members[0].Annotations[apis.AnnotationClaim] == ""
		return Want(isIdle && members[0].Status.ReadyReplicas == 1, "the member is not ready")
	})
	return name
}

func TestASandboxThatCannotStartIsRemoved(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	stack.API.Call(t, AnnKey, createSandbox, `{"template": "absent", "name": "never"}`).
		Is(t, 503, "the sandbox did not start, and was removed: ErrImagePull: not found")
	if left := stack.ReplicaSets(t, apis.LabelName+"=never"); len(left) != 0 {
		t.Errorf("%s is left", left[0].Name)
	}
}

func TestASandboxsNetworkPolicyExistsWhenItsCreateReturns(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	name := stack.API.Call(t, AnnKey, createSandbox, `{"template": "closed"}`).Is(t, 200).Text("data.name")
	label := stack.ReplicaSet(t, name).Spec.Template.Labels[apis.LabelNetwork]
	policies := stack.Kubectl("get", "networkpolicy", "-o=name", "-l", apis.LabelNetwork+"="+label).OK(t)
	Contains(t, policies, "networkpolicy")
}

func TestASandboxFromAStubIsTheAdmins(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	_, err := stack.Create(t, "from-stub", "template=plain")
	Must(t, err)
	checkExchanges(t, stack.API, []exchange{
		{AnnKey, "GET /api/v1/sandbox/from-stub", "", 404, "not found"},
		{RootKey, "GET /api/v1/sandbox/from-stub", "", 200, `"template":"plain"`},
	})
}
