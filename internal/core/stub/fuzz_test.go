package stub_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

func stubWith(field, text string) manifest.Object {
	annotations := manifest.Object{"helm-sandbox/template": "python"}
	annotations["helm-sandbox/"+field] = text
	metadata := manifest.Object{"name": "box", "namespace": "ns", "annotations": annotations}
	return manifest.Object{"apiVersion": "apps/v1", "kind": "ReplicaSet", "metadata": metadata}
}

func FuzzAnnotations(f *testing.F) {
	for _, seed := range []string{
		"template=faas-code-a.1", "image=a:1", "user=ann@example.com", "cmd=a b",
		"args=[a, 1, ~]", "args=- a\n- b", "env={A: no, <<: {B: 1}}", "env=&a {A: *a}",
		"metadata={'': a}", "port=0x50", "cpu=1e3", "memory=1Ei", "cpu-limit=0", "memory-limit=.5Gi",
		"timeout=1h30m", "prewarm=none", "=",
	} {
		field, text, _ := strings.Cut(seed, "=")
		f.Add(field, text)
	}
	e, _ := engine.Compile(config.Default(), engine.Options{})
	plain, _ := stub.Admit(e, stubWith("template", "python"), stub.Caller{})
	f.Fuzz(func(t *testing.T, field, text string) {
		// The API server would have refused it.
		if !utf8.ValidString(field + text) {
			return
		}
		object := stubWith(field, text)
		if updated, findings := stub.Update(plain.Object, object); updated == nil && !findings.Failed() {
			t.Fatal("an update gave neither an object nor an error")
		}
		x, findings := stub.Admit(e, object, stub.Caller{})
		if x == nil {
			if !findings.Failed() || findings[0].Message == "" || strings.Contains(findings.Summary(), "policy-failed") {
				t.Fatalf("refused without a cause: %v", findings)
			}
			return
		}
		again, findings := stub.Admit(e, x.Object, stub.Caller{})
		if again == nil {
			t.Fatalf("its own expansion is refused: %v", findings)
		}
		same, findings := stub.Update(x.Object, object)
		if diff := cmp.Diff(x.Object, again.Object) + cmp.Diff(x.Object, same); diff != "" {
			t.Fatalf("expanding or sending it twice changes it: %v\n%s", findings, diff)
		}
	})
}
