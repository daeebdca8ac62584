package engine_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

const cloneTemplates = `
- {name: work, description: x, image: 'a:latest', envd: builtin, metadata: {runtimeClassName: kata}}
- {name: pooled, description: x, image: 'a:1', envd: builtin, cmd: serve, port: 80, pool: {size: 1}}
- {name: plain, description: x, image: 'b:1'}
- {name: trained, templateRef: pooled, checkpointRef: {name: step}, pool: {size: 1}}
- {name: rebased, templateRef: trained, image: 'b:1'}
- name: disk
  description: x
  image: a:1
  envd: builtin
  volumeClaimTemplates:
    - {metadata: {name: data}, spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}`

var base = "elsewhere.example/a@sha256:" + strings.Repeat("1", 64)

// checkpointOf returns the checkpoint of the sandbox that a request gives.
func checkpointOf(t *testing.T, e *engine.Engine, request sandbox.Request) engine.Checkpoint {
	t.Helper()
	files := apis.Files{Layer: apis.Layer{Digest: "sha256:layer", Base: base}, Checkpoint: "step"}
	return engine.Checkpoint{Files: files, Original: draft(t, e, request).Sandbox.SandboxData}
}

func awaits(object manifest.Object) string {
	env := manifest.Items(manifest.MainContainer(manifest.PodSpec(object)), "env")
	return manifest.Text(manifest.Named(env, apis.InitAwaitVariable), "value")
}

func pinned(d *engine.Draft) manifest.Object {
	object := manifest.Copy(d.Object)
	d.Pin(object)
	return object
}

func TestACloneRepeatsTheOriginalsRequestWithItsOwnVariables(t *testing.T) {
	e := compile(t, cloneTemplates, "", "")
	checkpoint := checkpointOf(t, e, sandbox.Request{
		Template: "work", User: "ann", Cmd: "train", Args: []string{"-v"}, Port: "90", Timeout: "60", Workdir: "/w",
		Env:       map[string]string{"SECRET": "ann's"},
		Metadata:  map[string]string{"run": "1", "kept": "yes"},
		Resources: apis.Resources{CPU: "3", CPULimit: "3"},
	})
	request := sandbox.Request{
		Namespace: "sandboxes", Checkpoint: "step", User: "bob",
		Env: map[string]string{"RATE": "2"}, Metadata: map[string]string{"run": "2"},
	}
	d, findings := e.WithCheckpoint(checkpoint).Render(request, engine.User{})
	equal(t, rules(findings), "")

	want := checkpoint.Original
	want.Name, want.ID, want.User = d.Sandbox.Name, d.Sandbox.ID, "bob"
	want.Timeout = apis.NoTimeout
	want.EnvVars = request.Env
	want.Metadata = map[string]string{"run": "2", "kept": "yes", "runtimeClassName": "kata"}
	equal(t, d.Sandbox.SandboxData, want)
	equal(t, awaits(d.Object), apis.AwaitArming)
	equal(t, sandbox.ImageOf(pinned(d)), base)
	equal(t, sandbox.FilesOf(pinned(d)), &checkpoint.Files)

	// A named template brings its own settings, and the checkpoint only its image.
	request.Template = "plain"
	other := draft(t, e.WithCheckpoint(checkpoint), request).Sandbox
	equal(t, []string{other.Image, other.Cmd, string(other.Envd)}, []string{"a:latest", "", "builtin"})
}

func TestACloneThatCannotStartSaysWhy(t *testing.T) {
	e := compile(t, cloneTemplates, "", "")
	checkpoint := checkpointOf(t, e, sandbox.Request{Template: "work"})
	orphan := checkpoint
	orphan.Original.Template = "removed"
	for _, c := range []struct {
		engine  *engine.Engine
		request sandbox.Request
		want    string
	}{
		{e.WithCheckpoint(checkpoint), sandbox.Request{Checkpoint: "step", Image: "b:1"}, `cannot be restored on "b:1"`},
		{e.WithCheckpoint(checkpoint), sandbox.Request{Template: "trained"}, `cannot be restored on "a:1"`},
		{e.WithCheckpoint(checkpoint), sandbox.Request{Checkpoint: "step", Envd: "none"}, "only the built-in daemon"},
		{e.WithCheckpoint(orphan), sandbox.Request{Checkpoint: "step"}, `"removed", which no longer exists`},
		{e, sandbox.Request{Checkpoint: "step"}, "only the server knows the template"},
	} {
		c.request.Namespace = "sandboxes"
		_, findings := c.engine.Draft(c.request)
		if rules(findings) != "error checkpoint" || !strings.Contains(findings[0].Message, c.want) {
			t.Errorf("got %v, want %s", findings, c.want)
		}
	}
}

func TestASandboxOfNoEntryCanBeCloned(t *testing.T) {
	e := compile(t, cloneTemplates, "", "")
	for _, image := range []string{"", "c:1"} {
		checkpoint := checkpointOf(t, e, sandbox.Request{Image: image, Envd: apis.EnvdBuiltin})
		d := draft(t, e.WithCheckpoint(checkpoint), sandbox.Request{Checkpoint: "step"})
		equal(t, d.Sandbox.Image, checkpoint.Original.Image)
	}
}

func TestPoliciesJudgeAPinnedImageAsTheOriginal(t *testing.T) {
	c := configOf(cloneTemplates, "", "policy: {allowedRegistries: [docker.io]}")
	c.Policies = []document.Source{{Name: "policies/tags.rego", Data: []byte(`package sandbox.admission
deny contains "no digests" if contains(input.object.spec.template.spec.containers[0].image, "@")`)}}
	e := compileConfig(t, c, engine.Options{})
	bound := e.WithCheckpoint(checkpointOf(t, e, sandbox.Request{Template: "pooled"}))
	d := draft(t, bound, sandbox.Request{Checkpoint: "step"})
	object := pinned(d)
	equal(t, rules(bound.Admit(d, object, engine.User{})), "")

	size := *d.Sandbox
	size.CPU = "1m"
	resized := manifest.Copy(object)
	manifest.Map(resized, "metadata", "annotations")[apis.AnnotationData] = size.Data()
	equal(t, rules(e.AdmitChange(object, resized, engine.User{})), "")

	// A sandbox that only says that it has files gains nothing.
	ordinary := draft(t, e, sandbox.Request{Template: "pooled"})
	equal(t, e.Admit(ordinary, object, engine.User{}).Failed(), true)

	// A checkpoint is no way around a rule that its image now breaks.
	forbidden := e.WithCheckpoint(checkpointOf(t, e, sandbox.Request{Template: "pooled", Image: "bad.example/a:1"}))
	_, findings := forbidden.Render(sandbox.Request{Namespace: "sandboxes", Checkpoint: "step"}, engine.User{})
	equal(t, rules(findings), "error allowed-registries")
}

func TestACloneStartsWarmOnlyFromAPoolOfItsImage(t *testing.T) {
	e := compile(t, cloneTemplates, "", "")
	bound := e.WithCheckpoint(checkpointOf(t, e, sandbox.Request{Template: "pooled"}))
	plan := engine.PlanStart(bound, draft(t, bound, sandbox.Request{Checkpoint: "step"}))
	equal(t, plan.Reason, "")
	equal(t, plan.Files.Base, base)
	equal(t, plan.Startup.Port, 80)

	bound = e.WithCheckpoint(checkpointOf(t, e, sandbox.Request{Template: "pooled", Image: "b:1"}))
	plan = engine.PlanStart(bound, draft(t, bound, sandbox.Request{Checkpoint: "step"}))
	equal(t, plan.Reason, "the request's pod differs from the pool's in containers.sandbox.image")
}

func TestTheMembersOfACheckpointRefWaitOnlyForTheirFiles(t *testing.T) {
	e := compile(t, cloneTemplates, "", "")
	checkpoint := checkpointOf(t, e, sandbox.Request{Template: "pooled"})
	pool := e.Pools(e.Catalog().Named("trained"))[0]
	ref, _ := pool.Checkpoint()
	equal(t, ref, engine.CheckpointRef{Name: "step", Namespace: "sandboxes"})
	member, _ := pool.MemberOf(engine.SampleID, checkpoint)
	equal(t, awaits(member.Object), apis.AwaitFiles)
	equal(t, sandbox.ImageOf(member.Object), base)

	offline := draft(t, e, sandbox.Request{Template: "trained"})
	equal(t, rules(offline.OfflineWarnings()), "warning made-by-server")
	equal(t, engine.PlanStart(e, offline).Pools[0].Key, "trained")
	equal(t, draft(t, e, sandbox.Request{Template: "rebased"}).CheckpointName(), "")
}

func TestOnlyACloneWithVolumeClaimsFillsThem(t *testing.T) {
	e := compile(t, cloneTemplates, "", "")
	bound := e.WithCheckpoint(checkpointOf(t, e, sandbox.Request{Template: "disk"}))
	equal(t, draft(t, bound, sandbox.Request{Checkpoint: "step"}).Files.FillsClaims, true)
	equal(t, draft(t, bound, sandbox.Request{Checkpoint: "step", Template: "pooled"}).Files.FillsClaims, false)
}

func TestACheckpointBelongsToWhoeverNamedIt(t *testing.T) {
	shared := compile(t, cloneTemplates, "", "")
	for entry, want := range map[string]string{
		`{"name": "t", "templateRef": "pooled", "checkpointRef": {"name": "step"}}`: "blue",
		`{"name": "t", "templateRef": "trained"}`:                                   "",
	} {
		e, _ := shared.With("blue", []byte(entry))
		ref, _ := e.CheckpointOf(sandbox.Request{Namespace: "ns", Template: "t"}, "red")
		equal(t, ref, engine.CheckpointRef{Name: "step", Team: want, Namespace: "ns"})
		ref, _ = e.CheckpointOf(sandbox.Request{Namespace: "ns", Template: "t", Checkpoint: "own"}, "red")
		equal(t, ref, engine.CheckpointRef{Name: "own", Team: "red", Namespace: "ns"})
	}
}

func TestLintRefusesACheckpointRefWithoutTheDaemon(t *testing.T) {
	c := config.Default()
	c.Templates.Data = []byte(`[{"name": "a", "description": "x", "image": "a:1", "checkpointRef": {"name": "step"}}]`)
	equal(t, rules(compileConfig(t, c, engine.Options{}).Lint()), "error checkpoint")
}
