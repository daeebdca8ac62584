package integration

import (
	"fmt"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestTheSizeMayChangeWithinPolicy(t *testing.T) {
	cluster := SharedServer(t)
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
	stub := Stub("sized", "template=plain", "cpu=400m")
	expanded := cluster.Run(stub, "helm-sandbox", "expand", "--cluster", "--user", "admin", "-n", Sandboxes).OK(t)
	cluster.Send(expanded, "replace").OK(t)
	same(t, "expanded by the client", "400m 1", size())
}

func TestATimeoutHoldsAcrossARestartAndCanBeExtended(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	// A timeout counts from the creation, so no slow kubectl runs before the server has stopped.
	createWithTimeouts := func(name string, timeouts ...string) {
		_, err := cluster.Create(t, name, "template=plain", "timeout=1h")
		Must(t, err)
		replicaSets := cluster.AppsV1().ReplicaSets(Sandboxes)
		for _, timeout := range timeouts {
			patch := fmt.Appendf(nil, `{"metadata": {"annotations": {"helm-sandbox/timeout": %q}}}`, timeout)
			_, err := replicaSets.Patch(t.Context(), name, types.MergePatchType, patch, metav1.PatchOptions{})
			Must(t, err)
		}
	}
	createWithTimeouts("extended", "5", "2h")
	createWithTimeouts("brief", "5")
	cluster.Restart(t, func() { cluster.ReplicaSet(t, "brief") })
	cluster.Event(t, Sandboxes, "TimedOut", "timeout of 5s")
	cluster.Kubectl("get", "rs", "brief").Refused(t, "not found")
	cluster.ReplicaSet(t, "extended")
}
