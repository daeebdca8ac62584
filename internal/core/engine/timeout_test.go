package engine_test

import (
	"strings"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
)

func TestATimeOutIsNotRememberedForGood(t *testing.T) {
	t.Parallel()
	parts, _ := config.FromData(map[string]string{
		apis.KeyTemplates: `[{"name": "a", "description": "slow", "image": "a:1", "pool": {"size": 1}}]`,
		"slow.rego": `package sandbox.template
deny contains "never" if {
	input.description == "slow"
	range := numbers.range(1, 50000)
	some a in range
	some b in range
	a + b < 0
}`,
	})
	e, findings := engine.Compile(parts, engine.Options{})
	if e == nil {
		t.Fatal(findings.Err())
	}
	entry := e.Catalog().Entries[0]
	if err := e.EntryErrors(entry).Err(); err == nil || !strings.Contains(err.Error(), "take longer") {
		t.Fatalf("the rule gives %v", err)
	}
	if pools := e.Pools(entry); pools != nil {
		t.Fatalf("an entry that could not be checked has %d pools", len(pools))
	}
	entry.Data["description"] = "quick" // This stands for the end of a busy moment.
	for deadline := time.Now().Add(30 * time.Second); e.Pools(entry) == nil; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the entry still has no pool: %v", e.EntryErrors(entry).Err())
		}
	}
}
