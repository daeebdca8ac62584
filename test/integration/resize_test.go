package integration

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestTheSizeMayChangeWithinPolicy(t *testing.T) {
	configure(t, apis.KeyValues, "policy: {maxCPU: 2}")
	size := func() string {
		resources := cluster.ReplicaSet(t, "sized").Spec.Template.Spec.Containers[0].Resources
		return resources.Requests.Cpu().String() + " " + resources.Limits.Cpu().String()
	}
	send := func(verb string, annotations ...string) Result {
		return cluster.Send(Stub("sized", append(annotations, "template=plain")...), strings.Fields(verb)...)
	}
	send("apply", "cpu=300m").OK(t)
	for _, verb := range []string{"apply", "replace --save-config"} {
		send(verb, "cpu=1500m").OK(t)
		same(t, verb, "1500m 1500m", size())
		send(verb).OK(t)
		same(t, "the template's size", "200m 1", size())
	}
	send("apply", "cpu-limit=3").Refused(t, "[max-cpu]")
	send("apply", "cpu=two").Refused(t, "not a quantity")
	send("apply", "timeout=soon").Refused(t, "not a time")
	send("apply", "cpu=1", "memory=2000Mi").Refused(t, "QoS class", "kubectl delete")
	expanded := cluster.Run(Stub("sized", "template=plain", "cpu=400m"), "helm-sandbox", "expand", "--cluster", "--user", "admin", "-n", Sandboxes).OK(t)
	cluster.Send(expanded, "replace").OK(t)
	same(t, "expanded by the client", "400m 1", size())
}

func TestATimeoutHoldsAcrossARestartAndCanBeExtended(t *testing.T) {
	configure(t)
	for _, name := range []string{"extended", "brief"} {
		cluster.Send(Stub(name, "template=plain", "timeout=1h"), "apply").OK(t)
	}
	cluster.Kubectl("annotate", "--overwrite", "rs", "extended", "helm-sandbox/timeout=8").OK(t)
	cluster.Kubectl("annotate", "--overwrite", "rs", "extended", "helm-sandbox/timeout=2h").OK(t)
	cluster.Kubectl("annotate", "--overwrite", "rs", "brief", "helm-sandbox/timeout=8").OK(t)
	down(t, func() { cluster.ReplicaSet(t, "brief") })
	cluster.Event(t, Sandboxes, "TimedOut", "timeout of 8s")
	cluster.Kubectl("get", "rs", "brief").Refused(t, "not found")
	cluster.ReplicaSet(t, "extended")
}
