package builds_test

import (
	"slices"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// buildFrom runs a build that has no steps to its end.
func buildFrom(t *testing.T, template, image, status string) build {
	t.Helper()
	b := create(t, AnnKey, template)
	b.start(t, `{"fromImage": "`+image+`"}`).Is(t, 202)
	b.await(t, status)
	return b
}

func TestABuildWhoseSandboxDoesNotStartFailsAndTheLastGoodOneStays(t *testing.T) {
	good := buildFrom(t, "tried", "busybox:1.37", "ready")
	bad := buildFrom(t, "tried", AbsentImage, "error")
	bad.await(t, "error").Is(t, 200, "a sandbox of the template did not start", `"step":"finalize"`)
	good.stack.API.Call(t, AnnKey, "GET /api/v1/templates/tried", "").Is(t, 200, "busybox:1.37")
	Eventually(t, func() error {
		for _, rs := range good.stack.ReplicaSets(t, "") {
			if slices.Contains([]string{good.id, bad.id}, rs.Annotations[apis.AnnotationTrial]) {
				return Want(false, "the trial's sandbox %s is left", rs.Name)
			}
		}
		return nil
	})
}

func TestATemplateReportsItsSizeAndRunsCommandsAsItsLastUser(t *testing.T) {
	b := create(t, AnnKey, "sized")
	b.start(t, recipe).Is(t, 202)
	b.end(t, 0, `{"image": "busybox:1.37", "user": "root", "sizeMB": 42}`)
	b.await(t, "ready")
	api := b.stack.API
	api.Call(t, AnnKey, "GET /templates/sized", "").Is(t, 200, `"diskSizeMB":42`)
	id := api.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "sized"}`).Is(t, 201).Text("sandboxID")
	api.Call(t, AnnKey, "GET /sandboxes/"+id, "").Is(t, 200, `"diskSizeMB":42`)
	Contains(t, b.stack.Kubectl("get", "configmaps", "-n", System, "-l", apis.LabelTeamTemplate, "-o",
		"jsonpath={.items[*].data.*}").OK(t), `"user":"root"`)
}

func TestATemplateKeepsItsPoolThroughItsBuilds(t *testing.T) {
	api := create(t, AnnKey, "pooled").stack.API
	const route = "PATCH /v2/templates/pooled"
	api.Call(t, AnnKey, route, `{"pool": {"size": 1}}`).Is(t, 409, "no ready build")
	first := buildFrom(t, "pooled", "pooled:1", "ready")
	api.Call(t, AnnKey, route, `{"pool": {"sise": 1}}`).Is(t, 400, "sise")
	api.Call(t, BobKey, route, `{"pool": {"size": 1}}`).Is(t, 404)
	api.Call(t, AnnKey, route, `{"pool": {"size": 1}}`).Is(t, 200)
	awaitMembers := func(want ...string) {
		t.Helper()
		Eventually(t, func() error {
			var images []string
			for _, rs := range first.stack.ReplicaSets(t, "sbx-pool=true") {
				images = append(images, rs.Spec.Template.Spec.Containers[0].Image)
			}
			return Want(slices.Equal(images, want), "the members run %q", images)
		})
	}
	awaitMembers("pooled:1")
	buildFrom(t, "pooled", "pooled:2", "ready")
	awaitMembers("pooled:2")
	api.Call(t, AnnKey, "GET /templates/pooled", "").Is(t, 200, `"pool":{"size":1}`)

	// Without the default tag, the name means the last good build.
	api.Call(t, AnnKey, "POST /templates/tags", `{"target": "pooled:`+first.id+`", "tags": ["default"]}`).Is(t, 201)
	awaitMembers("pooled:1")
	api.Call(t, AnnKey, "DELETE /templates/tags", `{"name": "pooled", "tags": ["default"]}`).Is(t, 204)
	awaitMembers("pooled:2")

	api.Call(t, AnnKey, route, `{"pool": {}}`).Is(t, 200)
	awaitMembers()
}
