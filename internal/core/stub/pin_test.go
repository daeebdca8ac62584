package stub_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/stub"
)

func TestACloneIsPinnedAndItsStubStillApplies(t *testing.T) {
	offline := newEngine(t, engine.Options{})
	files := apis.Files{Layer: apis.Layer{Digest: "sha256:layer", Base: "a@sha256:" + strings.Repeat("1", 64)}}
	original := apis.SandboxData{Template: "python", Image: "a:1"}
	server := offline.WithCheckpoint(engine.Checkpoint{Files: files, Original: original})
	bare := newStub(t, annotations("helm-sandbox/checkpoint: step"))
	ref, _ := stub.CheckpointOf(offline, bare, ann)
	equal(t, ref, engine.CheckpointRef{Name: "step", Namespace: "ns"})

	running := expand(t, server, bare)
	equal(t, sandbox.ImageOf(running), files.Base)
	equal(t, outcome(stub.Review(server, running, ann)), "")
	equal(t, expand(t, server, running), running)

	expandedElsewhere := expand(t, offline, bare)
	equal(t, sandbox.ImageOf(expand(t, server, expandedElsewhere)), files.Base)
	updated, findings := stub.Update(running, expandedElsewhere)
	equal(t, outcome(findings), "")
	equal(t, sandbox.ImageOf(updated), files.Base)
	updated, findings = stub.Update(running, bare)
	equal(t, outcome(findings), "")
	equal(t, sandbox.FilesOf(updated), &files)

	_, findings = stub.Update(running, newStub(t, annotations("helm-sandbox/checkpoint: other")))
	equal(t, outcome(findings), "immutable helm-sandbox/checkpoint")
}

func TestAStubCannotGiveItselfFiles(t *testing.T) {
	forged := newStub(t,
		annotations(`status.helm-sandbox/files: '{"digest": "sha256:theirs", "base": "b:1"}'`),
		pod("containers: [{name: sandbox, image: 'b:1'}]"))
	expanded := expand(t, newEngine(t, engine.Options{}), forged)
	equal(t, sandbox.FilesOf(expanded), nil)
	equal(t, sandbox.ImageOf(expanded), "a:1")
}

func TestAStubStillAppliesOnceItsCommandsAreHeld(t *testing.T) {
	bare := newStub(t, annotations("helm-sandbox/envd: builtin"))
	expanded := expand(t, newEngine(t, engine.Options{}), bare)
	running := manifest.Copy(expanded)
	sandbox.HoldCommands(running, apis.AwaitArming)
	for _, sent := range []manifest.Object{bare, expanded} {
		updated, findings := stub.Update(running, sent)
		equal(t, outcome(findings), "")
		equal(t, manifest.PodSpec(updated), manifest.PodSpec(running))
	}
}

func TestACheckpointsNameIsCheckedWithoutACluster(t *testing.T) {
	misnamed := newStub(t, annotations("helm-sandbox/checkpoint: Step_100"))
	_, findings := stub.Expand(newEngine(t, engine.Options{}), misnamed, ann)
	equal(t, outcome(findings), "wrong-value helm-sandbox/checkpoint")
}
