package stub_test

import (
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

func podMetadata(fields string) string { return "spec: {template: {metadata: {" + fields + "}}}" }

func TestAnUpdateChangesOnlyItsOwnLabelsAndAnnotationsOfThePod(t *testing.T) {
	bare := newStub(t, pod("hostname: h"), podMetadata("annotations: {a: one}"))
	running := expand(t, newEngine(t, engine.Options{}), bare)
	const path = "spec template metadata annotations "
	for _, c := range []struct{ patch, key, want string }{
		{"annotations: {a: two}", "a", `"two"`},
		{"annotations: {b: new}", "b", `"new"`},
		{"annotations: null", "a", "null"},
		{"annotations: null", apis.AnnotationDoNotDisrupt, `"true"`},
		{"annotations: {status.helm-sandbox/pool: a}", apis.AnnotationPool, "null"},
	} {
		equal(t, jsonAt(update(t, running, patched(t, bare, podMetadata(c.patch))), path+c.key), c.want)
		equal(t, jsonAt(update(t, running, patched(t, running, podMetadata(c.patch))), path+c.key), c.want)
	}
	_, findings := stub.Update(running, patched(t, running, podMetadata("labels: {sbx-network: other}")))
	equal(t, outcome(findings), "reserved-label sbx-network")
}

func TestANullThatAnOlderAPIServerStoresIsNoChange(t *testing.T) {
	stored := expand(t, newEngine(t, engine.Options{}), newStub(t))
	manifest.Map(stored, "spec", "template", "metadata")["creationTimestamp"] = nil
	if _, findings := stub.Update(stored, manifest.Copy(stored)); findings != nil {
		t.Error(findings.Err())
	}
}
