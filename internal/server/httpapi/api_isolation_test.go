package httpapi_test

import (
	"fmt"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	teamcatalog "helm-sandbox/internal/core/catalog"
	. "helm-sandbox/test/harness"
)

func TestATeamRunsAnotherTeamsImageOnlyThroughItsPublicTemplate(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	image := teamcatalog.TeamRepository(stack.Registry, "blue") + "templates/guarded:1"
	template := `{"template_id": "guarded", "spec": {"public": true, "mainContainer": {"image": "` + image + `",
		"resources": {"cpu": "1", "memory": "1Gi"}}}}`
	checkExchanges(t, stack.API, []exchange{
		{BobKey, createSandbox, `{"image": "` + image + `"}`, 400, "[team-image]"},
		{BobKey, createTemplate, template, 400, "[team-image]"},
		{AnnKey, createTemplate, template, 201, image},
		{BobKey, createSandbox, `{"template": "guarded"}`, 200, image},
	})
	_, err := stack.Create(t, "guarded", "image="+image)
	Contains(t, fmt.Sprint(err), "[team-image]")

	id := stack.API.Call(t, BobKey, "POST /v3/templates", `{"name": "borrowed"}`).Is(t, 202).Text("buildID")
	checkExchanges(t, stack.API, []exchange{
		{BobKey, "POST /v2/templates/borrowed/builds/" + id, `{"fromTemplate": "guarded"}`, 202, ""},
		{BobKey, createSandbox, `{"template": "borrowed"}`, 200, image},
	})
}

func TestAnEditOfAPublicTemplateChangesOnlyItsOwnersNetwork(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	allowing := func(cidr string) string {
		network := `"network": {"mode": "block-all", "egress": {"allowedCidrs": ["` + cidr + `"]}}`
		return sandbox0Body("fenced", `"public": true`, network)
	}
	create := func(key string) string {
		return stack.API.Call(t, key, createSandbox, `{"template": "fenced"}`).Is(t, 200).Text("data.name")
	}
	reaches := func(name, cidr string) {
		t.Helper()
		options := metav1.ListOptions{
			LabelSelector: apis.LabelNetwork + "=" + stack.ReplicaSet(t, name).Spec.Template.Labels[apis.LabelNetwork],
		}
		Eventually(t, func() error {
			policies, err := stack.NetworkingV1().NetworkPolicies(Sandboxes).List(t.Context(), options)
			Must(t, err)
			text := fmt.Sprint(policies.Items)
			return Want(len(policies.Items) == 1 && strings.Contains(text, cidr), "%s has the policies %s", name, text)
		})
	}
	const before, after = "192.0.2.0/24", "198.51.100.0/24"
	stack.API.Call(t, AnnKey, createTemplate, allowing(before)).Is(t, 201)
	owners := create(AnnKey)
	earlier := create(BobKey)

	stack.API.Call(t, AnnKey, "PUT /api/v1/templates/fenced", allowing(after)).Is(t, 200)
	reaches(owners, after)
	reaches(create(BobKey), after)
	reaches(earlier, before)

	// A policy that someone deletes comes back with the rules that its sandbox started with.
	stack.API.Call(t, AnnKey, "DELETE /api/v1/templates/fenced", "").Is(t, 200)
	label := stack.ReplicaSet(t, earlier).Spec.Template.Labels[apis.LabelNetwork]
	stack.Kubectl("delete", "networkpolicy", "--wait=false", "-l", apis.LabelNetwork+"="+label).OK(t)
	reaches(earlier, before)
}
