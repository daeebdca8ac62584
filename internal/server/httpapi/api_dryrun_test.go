package httpapi_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// These tests change what the whole namespace admits, so none of them runs in parallel.

// catalogueWithPatch returns the tests' catalogue with a patch of the pod's spec in the template "warm".
func catalogueWithPatch(spec string) string {
	return strings.Replace(catalogue, `"name": "warm",`, `"name": "warm", "patch": {"spec": `+spec+`},`, 1)
}

func membersOfWarm(t *testing.T, stack *Stack) []string {
	t.Helper()
	stack.AwaitPool(t, "warm", 1)
	var names []string
	for _, rs := range stack.ReplicaSets(t, "sbx-pool=true,sbx-template=warm") {
		names = append(names, rs.Name)
	}
	return names
}

// enforce makes a namespace enforce a level of Pod Security until the test ends.
func enforce(t *testing.T, stack *Stack, level string) {
	t.Helper()
	const label = "pod-security.kubernetes.io/enforce"
	stack.Kubectl("label", "namespace", Sandboxes, label+"="+level).OK(t)
	t.Cleanup(func() { stack.Kubectl("label", "namespace", Sandboxes, label+"-").OK(t) })
}

func TestAMistakeIsRefusedByPushAndByThePageAndLeavesThePool(t *testing.T) {
	stack := newStack(t)
	enforce(t, stack, "baseline")
	before := membersOfWarm(t, stack)
	revision := stack.Status(t)[apis.AnnotationRevision]
	container := func(fields string) string { return `{"containers": [{"name": "sandbox", ` + fields + `}]}` }
	for says, spec := range map[string]string{
		"imagePullPolicy":       container(`"imagePullPolicy": "always"`),
		"activeDeadlineSeconds": `{"activeDeadlineSeconds": 60}`,
		"readinessProbe":        container(`"readinessProbe": {"periodSeconds": 1}`),
		"limit":                 container(`"resources": {"requests": {"nvidia.com/gpu": 1}}`),
		"Exists":                `{"tolerations": [{"key": "a", "operator": "Exists", "value": "b"}]}`,
		// Only the cluster can know these two.
		"no PriorityClass":     `{"priorityClassName": "absent"}`,
		"violates PodSecurity": container(`"securityContext": {"capabilities": {"add": ["NET_ADMIN"]}}`),
	} {
		t.Run(says, func(t *testing.T) {
			edited := catalogueWithPatch(spec)
			pushed := stack.Run("", "helm-sandbox", "push", Folder(t, map[string]string{"templates.json": edited}))
			if pushed.Code == 0 {
				t.Errorf("push took it: %s", pushed)
			}
			Contains(t, pushed.Stdout+pushed.Stderr, says, "templates.json:4")
			stack.API.Call(t, RootKey, saveCatalogue, edited).Is(t, 400, says, `"line":4`)
			trial := `{"cluster": true, "templates": ` + toJSON(t, edited) + `}`
			stack.API.Call(t, RootKey, "POST /api/v1/config/check", trial).Is(t, 200, says, `"severity":"error"`)
		})
	}
	if diff := cmp.Diff(before, membersOfWarm(t, stack)); diff != "" {
		t.Errorf("the pool has changed:\n%s", diff)
	}
	if now := stack.Status(t)[apis.AnnotationRevision]; now != revision {
		t.Errorf("revision %s has replaced %s", now, revision)
	}
}

func TestATeamsTemplateThatTheClusterRefusesIsNotStored(t *testing.T) {
	stack := newStack(t)
	api := stack.API
	api.Call(t, AnnKey, createTemplate, sandbox0Body("earlier")).Is(t, 201)
	buildFrom(t, api, "judged", "busybox:1.37")
	buildFrom(t, api, "judged:other", "busybox:1.36")
	start := "POST /v2/templates/judged/builds/" + createBuild(t, api, "judged:new")

	enforce(t, stack, "restricted")
	const refusal = "violates PodSecurity"
	checkExchanges(t, api, []exchange{
		{AnnKey, createTemplate, sandbox0Body("later"), 400, `"rule":"cluster-refused"`},
		{AnnKey, "GET /api/v1/templates/later", "", 404, "not found"},
		{AnnKey, "PUT /api/v1/templates/earlier", sandbox0Body("", `"envVars": {"A": "b"}`), 400, refusal},
		{AnnKey, start, `{"fromImage": "busybox:1.35"}`, 400, refusal},
		{AnnKey, "POST /templates/tags", `{"target": "judged:other", "tags": ["default"]}`, 400, refusal},
		// These change no pod.
		{AnnKey, "PUT /api/v1/templates/earlier", sandbox0Body("", `"description": "New."`), 200, "New."},
		{AnnKey, "POST /templates/tags", `{"target": "judged:other", "tags": ["more"]}`, 201, "more"},
		{AnnKey, "DELETE /api/v1/templates/earlier", "", 200, "deleted"},
	})
}

func TestAFullQuotaOnlyWarns(t *testing.T) {
	stack := newStack(t)
	defer stack.Configure(t, configuration())
	stack.Kubectl("create", "quota", "full", "--hard=pods=0").OK(t)
	defer func() { stack.Kubectl("delete", "quota", "full").OK(t) }()
	// No controller counts for the quota here.
	const counted = `{"status": {"hard": {"pods": "0"}, "used": {"pods": "0"}}}`
	stack.Kubectl("patch", "quota", "full", "--subresource=status", "--type=merge", "-p", counted).OK(t)

	const warning = "a quota is full"
	stack.API.Call(t, RootKey, saveCatalogue, catalogueWith("unchecked")).Is(t, 200, warning)
	start := "POST /v2/templates/crowded-build/builds/" + createBuild(t, stack.API, "crowded-build")
	for _, answer := range []Answer{
		stack.API.Call(t, AnnKey, createTemplate, sandbox0Body("crowded")).Is(t, 201),
		stack.API.Call(t, AnnKey, "PUT /api/v1/templates/crowded", sandbox0Body("", `"envVars": {"A": "b"}`)).Is(t, 200),
		stack.API.Call(t, AnnKey, start, `{"fromImage": "busybox:1.37"}`).Is(t, 202),
	} {
		Contains(t, answer.Header.Get("Warning"), `299 - "`, warning, "[cluster-unchecked]")
	}
}

func TestAStoredMistakeLoadsAndShowsInTheStatus(t *testing.T) {
	stack := newStack(t)
	defer stack.Configure(t, configuration())
	const mistake = `"patch": {"spec": {"containers": [{"name": "sandbox", "imagePullPolicy": "always"}]}}`
	data := configuration()
	data[apis.KeyTemplates] = strings.Replace(catalogue, `"name": "closed",`, `"name": "closed", `+mistake+`,`, 1)
	if err := stack.WriteConfig(t, data); err == nil {
		t.Fatal("the webhook took the mistake")
	}
	stack.ConfigureUnchecked(t, data)
	before, _, _ := strings.Cut(data[apis.KeyTemplates], mistake)
	line := 1 + strings.Count(before, "\n")
	Eventually(t, func() error {
		findings := stack.Report(t).Findings
		isMistake := func(f apis.StoredFinding) bool { return f.Rule == "kubernetes" && f.Line == line }
		return Want(slices.ContainsFunc(findings, isMistake), "the report has %+v", findings)
	})
	Contains(t, stack.Run("", "helm-sandbox", "status").Stdout, "imagePullPolicy")
	stack.API.Call(t, RootKey, saveCatalogue, data[apis.KeyTemplates]).Is(t, 400, "imagePullPolicy")
}
