package integration

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	. "helm-sandbox/test/harness"
)

const overlay = `spec:
  selector:
    matchLabels: {app: demo}
  template:
    metadata:
      labels: {app: demo}
    spec:
      nodeSelector: {disk: ssd}
      containers:
        - {name: helper, image: "busybox:1.37", resources: {limits: {cpu: "0.1"}}}
        - name: sandbox
          image: auto
          env: [{name: EXTRA, value: "1"}]
`

func TestSendingAStubAgainChangesNothing(t *testing.T) {
	cluster := SharedServer(t)
	clients := map[string][]string{"apply": {"apply"}, "ssa": {"apply", "--server-side"}, "replace": {"replace"}}
	for shape, spec := range map[string]string{"bare": "", "overlay": overlay} {
		for name, client := range clients {
			t.Run(shape+"/"+name, func(t *testing.T) {
				configure(t)
				box := "again-" + shape + "-" + name
				stub := Stub(box, "template=plain", "env={A: 1}") + spec
				if name == "replace" {
					cluster.Send(stub, "create").OK(t)
				} else {
					cluster.Send(stub, client...).OK(t)
				}
				before := cluster.ReplicaSet(t, box)
				// Not even when its template is gone.
				cluster.Configure(t, catalogue("other", "busybox:1.36"))
				cluster.Send(stub, append(client, "--as", "someone-else", "--as-group", "system:masters")...).OK(t)
				after := cluster.ReplicaSet(t, box)
				before.ManagedFields = nil
				after.ManagedFields = nil
				before.ResourceVersion = after.ResourceVersion
				same(t, "the sandbox", before, after)
			})
		}
	}
}

func TestOtherChangesAreRefusedWithAWayForward(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	stub := Stub("fixed", "template=plain") + overlay
	cluster.Send(stub, "apply").OK(t)
	patch := func(json string) Result { return cluster.Kubectl("patch", "rs", "fixed", "-p", json) }
	annotate := func(changes ...string) Result {
		return cluster.Kubectl(append([]string{"annotate", "rs", "fixed"}, changes...)...)
	}
	for name, result := range map[string]Result{
		"template":            cluster.Send(strings.Replace(stub, "plain", "full", 1), "apply"),
		"new annotation":      annotate("helm-sandbox/cmd=sh"),
		"dropped annotations": annotate("helm-sandbox/template-", "status.helm-sandbox/expanded-"),
		"image":               cluster.Kubectl("set", "image", "rs/fixed", "sandbox=busybox:1.36"),
		"variable":            cluster.Send(strings.Replace(stub, `value: "1"`, `value: "2"`, 1), "apply"),
		"removal by patch":    patch(`{"spec": {"template": {"spec": {"automountServiceAccountToken": null}}}}`),
		"removal by replace":  cluster.Send(Stub("fixed", "template=plain"), "replace"),
		"adoption": patch(`{"metadata": {"ownerReferences": [
			{"apiVersion": "apps/v1", "kind": "Deployment", "name": "x", "uid": "1", "controller": true}]}}`),
	} {
		t.Run(name, func(t *testing.T) {
			result.Refused(t, "cannot change on a running sandbox", "kubectl delete replicaset fixed")
		})
	}
	cluster.Kubectl("label", "--overwrite", "rs", "fixed", "sbx-pool=true").Refused(t, "reserved-label")

	patch(`{"spec": {"replicas": 3},
		"metadata": {"labels": {"team": "blue"}, "annotations": {"status.helm-sandbox/team": "forged"}}}`).OK(t)
	rs := cluster.ReplicaSet(t, "fixed")
	if *rs.Spec.Replicas != 3 || rs.Labels["team"] != "blue" || rs.Annotations["status.helm-sandbox/team"] != "" {
		t.Errorf("want the replicas and the label, and not the status; got %v", rs)
	}
}

func TestTheAPIServersDefaultsDoNotOverrideTheSandboxTemplate(t *testing.T) {
	cluster := SharedServer(t)
	template := strings.NewReplacer(
		"replicas: 1", "replicas: 2", "periodSeconds: 1", "periodSeconds: 4", "IfNotPresent", "Never",
		"      containers:",
		"      terminationGracePeriodSeconds: 3\n      dnsPolicy: Default\n      schedulerName: other\n      containers:",
	).Replace(string(config.Default().SandboxTemplate.Data))
	configure(t, apis.KeySandboxTemplate, template)
	stub := Stub("defaults", "template=plain") +
		"spec:\n  template:\n    spec:\n" +
		"      containers: [{name: sandbox, image: auto, startupProbe: {initialDelaySeconds: 2}}]\n"
	for _, verb := range []string{"create", "replace"} {
		cluster.Send(stub, verb).OK(t)
		rs := cluster.ReplicaSet(t, "defaults")
		pod := rs.Spec.Template.Spec
		main := pod.Containers[0]
		same(t, verb, []any{int32(2), int64(3), "Default", "other", "Never", int32(4), int32(2)}, []any{
			*rs.Spec.Replicas, *pod.TerminationGracePeriodSeconds, string(pod.DNSPolicy), pod.SchedulerName,
			string(main.ImagePullPolicy), main.StartupProbe.PeriodSeconds, main.StartupProbe.InitialDelaySeconds,
		})
	}
}

const plainReplicaSet = `apiVersion: apps/v1
kind: ReplicaSet
metadata: {name: NAME}
spec:
  selector: {matchLabels: {app: NAME}}
  template:
    metadata: {labels: {app: NAME}}
    spec: {containers: [{name: main, image: "busybox:1.37"}]}
`

func plain(name string) string { return strings.ReplaceAll(plainReplicaSet, "NAME", name) }

func TestAnOrdinaryReplicaSetCannotBecomeASandbox(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	cluster.Send(plain("ordinary"), "create").OK(t)
	for _, annotation := range []string{"helm-sandbox/template=plain", "status.helm-sandbox/pool=plain"} {
		cluster.Kubectl("annotate", "rs", "ordinary", annotation).Refused(t, "cannot become a sandbox")
	}
	const metadata = "{name: forged, annotations: {status.helm-sandbox/pool: plain}}"
	dryRun(t, strings.Replace(plain("forged"), "{name: forged}", metadata, 1)).Refused(t, "only the server writes")
}

func TestWhileTheServerIsDownOnlyNewSandboxesWait(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	stub := strings.Replace(Stub("held", "template=plain"),
		"  annotations:", "  finalizers: [example.com/hold]\n  annotations:", 1)
	cluster.Send(stub, "apply").OK(t)
	cluster.Restart(t, func() {
		dryRun(t, Stub("new", "template=plain")).Refused(t, "expand.helm-sandbox.local")
		admitted(t, plain("other"))
		cluster.Send(stub, "apply").OK(t)
		cluster.Kubectl("scale", "rs", "held", "--replicas=0").OK(t)
		cluster.Kubectl("patch", "rs", "held", "-p", `{"spec": {"replicas": 2}}`).OK(t)
		cluster.Kubectl("delete", "rs", "held", "--wait=false").OK(t)
		cluster.Kubectl("patch", "rs", "held", "--type=merge", "-p", `{"metadata": {"finalizers": null}}`).OK(t)
		cluster.Kubectl("get", "rs", "held").Refused(t, "not found")
	})
}
