package stub_test

import (
	"testing"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/stub"
)

func TestAStubCannotChangeOrPassTheFence(t *testing.T) {
	e := newEngine(t, engine.Options{})
	closed := annotations("helm-sandbox/template: closed")
	plain := expand(t, e, newStub(t, closed))
	own := pod(`initContainers: [{name: first, image: "a:1"}, {name: network-fence, image: "a:1", command: ["true"]}]`)
	object := expand(t, e, newStub(t, closed, own))
	equal(t, manifest.Items(manifest.PodSpec(object), "initContainers")[0], sandbox.FenceOf(plain))
}

func TestAnObjectThatWasExpandedOfflineGetsTheServersFence(t *testing.T) {
	offline := expand(t, newEngine(t, engine.Options{}), newStub(t))
	stored := expand(t, newEngine(t, engine.Options{IsolateSandboxes: true}), offline)
	updated, findings := stub.Update(stored, offline)
	if findings != nil || sandbox.FenceOf(updated) == nil {
		t.Errorf("sending it again gives the fence %v: %v", sandbox.FenceOf(updated), findings)
	}
}
