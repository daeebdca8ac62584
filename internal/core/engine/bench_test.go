package engine_test

import (
	"testing"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/sandbox"
)

func BenchmarkOneSandbox(b *testing.B) {
	const values = "policy: {allowedRegistries: [ghcr.io], maxCPU: 4, maxMemory: 8Gi}"
	e := compile(b, `{"name": "a", "image": "ghcr.io/a/b:1"}`, "", values)
	request := sandbox.Request{Namespace: "ns", Template: "a", Env: map[string]string{"A": "b"}}
	d, _ := e.Draft(request)
	b.Run("draft", func(b *testing.B) {
		for b.Loop() {
			e.Draft(request)
		}
	})
	b.Run("policies", func(b *testing.B) {
		for b.Loop() {
			e.Admit(d, d.Object, engine.User{})
		}
	})
}
