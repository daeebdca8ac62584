//go:build e2e

package e2e

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestAnEditThatCannotRunLeavesThePoolAsFullAsBefore(t *testing.T) {
	const pool = `"pool": {"size": 1}`
	good := catalogue(entry("kept", pool))
	configure(t, good)
	full(t, "kept", 1)
	member := cluster.ReplicaSets(t, idle+",sbx-template=kept")[0]

	bad := entry("kept", pool+`, "patch": {"spec": {"priorityClassName": "absent"}}`)
	pushed := cluster.Run("", "helm-sandbox", "push", Folder(t, map[string]string{"templates.json": bad}))
	if pushed.Code == 0 || !strings.Contains(pushed.Stdout+pushed.Stderr, "no PriorityClass") {
		t.Fatalf("push did not refuse it: %s", pushed)
	}
	full(t, "kept", 1)

	// An edit of the ConfigMap itself gets no dry run.
	configure(t, catalogue(bad))
	Eventually(t, func() error {
		p := level(t, "kept")
		return Want(p.Outdated == 1 && strings.Contains(p.Problem, "no PriorityClass"), "the status is %+v", p)
	})

	configure(t, good)
	full(t, "kept", 1)
	create(t, "after", "template=kept")
	if start, reason := started(t, "after"); start != apis.StartWarm {
		t.Errorf("cold: %s", reason)
	}
	if pod := running(t, "after"); !strings.HasPrefix(pod.Name, member.Name) {
		t.Errorf("got the pod %s, not that of %s", pod.Name, member.Name)
	}
}
