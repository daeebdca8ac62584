//go:build e2e && lab

package e2e

import (
	"fmt"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// trainer returns a template whose command serves the model that it finds at its start, and its own strategy.
func trainer(name, more string) string {
	const command = `"port": 49999, "cmd": "sh", "args": ["-c",
		"trap exit TERM; echo $(cat /model) $STRATEGY >/tmp/index.html; httpd -p 49999 -h /tmp; sleep 9999 & wait"]`
	return workspace(name, busybox, command+more)
}

func TestTwoClonesOfACheckpointRunWithTheirOwnVariables(t *testing.T) {
	// A lab that is kept has the uploads of earlier runs.
	registry := fmt.Sprint("10.88.0.1:5000/clones-", time.Now().Unix())
	install("helm", "--set", "checkpoints.plainHTTP=true,checkpoints.registry="+registry).OK(t)
	t.Cleanup(func() { install("helm").OK(t) })
	configure(t, catalogue(trainer("trainer", "")))
	cluster.Send(Stub("original", "template=trainer", "env={STRATEGY: first, SECRET: kept}"), "apply").OK(t)
	inside(t, running(t, "original"), "echo step-100 >/model; rm /bin/vi")
	cluster.Kubectl("annotate", "replicaset", "original", apis.RequestTakeCheckpoint+"=step-100").OK(t)
	cluster.Event(t, Sandboxes, "CheckpointTaken", "step-100")
	t.Cleanup(func() { cluster.Kubectl("delete", "configmap", apis.CheckpointHandleName("step-100")) })
	cluster.Kubectl("delete", "replicaset", "original", "--wait=false").OK(t)

	clones := map[string]string{
		"greedy":  Stub("greedy", "checkpoint=step-100", "env={STRATEGY: greedy}", "template=trainer"),
		"curious": Stub("curious", "checkpoint=step-100", "env={STRATEGY: curious}"),
	}
	for _, stub := range clones {
		cluster.Send(stub, "apply").OK(t)
	}
	for name, stub := range clones {
		pod := running(t, name)
		serves(t, pod, "step-100 "+name)
		if left := inside(t, pod, `ls /bin/vi 2>/dev/null; echo "$SECRET"`); left != "" {
			t.Errorf("%s has %q", name, left)
		}
		cluster.Send(stub, "apply").OK(t)
		samePod(t, name, pod)
	}

	t.Run("a member's command starts with the files", func(t *testing.T) {
		configure(t, catalogue(trainer("trained", `, "checkpointRef": {"name": "step-100"}, "pool": {"size": 1}`)))
		full(t, "trained", 1)
		member := idlePod(t, "trained")
		serves(t, member, "step-100")
		create(t, "warm", "template=trained")
		if start, reason := started(t, "warm"); start != apis.StartWarm {
			t.Errorf("it started %s: %s", start, reason)
		}
		samePod(t, "warm", member)
	})
}
