package integration

import (
	"strings"
	"testing"
	"time"

	"github.com/fluxcd/cli-utils/pkg/kstatus/polling"
	"github.com/fluxcd/pkg/ssa"
	"github.com/fluxcd/pkg/ssa/normalize"
	"github.com/fluxcd/pkg/ssa/utils"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// flux applies a manifest as Flux's kustomize-controller does, and returns what that did.
func flux(t *testing.T, manifest string, force bool) (ssa.Action, error) {
	t.Helper()
	kube, err := client.New(SharedServer(t).Config, client.Options{})
	Must(t, err)
	poller := polling.NewStatusPoller(kube, kube.RESTMapper(), polling.Options{})
	manager := ssa.NewResourceManager(kube, poller, ssa.Owner{Field: "kustomize-controller", Group: "fluxcd.io"})
	objects, err := utils.ReadObjects(strings.NewReader(manifest))
	Must(t, err)
	objects[0].SetNamespace(Sandboxes)
	if err := normalize.UnstructuredList(objects); err != nil {
		return "", err
	}
	options := ssa.DefaultApplyOptions()
	options.Force = force
	options.WaitInterval = 50 * time.Millisecond
	changes, err := manager.ApplyAll(t.Context(), objects, options)
	if err != nil {
		return "", err
	}
	return changes.Entries[0].Action, nil
}

func wantFlux(t *testing.T, manifest string, force bool, want ssa.Action) {
	t.Helper()
	action, err := flux(t, manifest, force)
	Must(t, err)
	same(t, "Flux's action", want, action)
}

// appliers are the ways in which a stub is kept in step with a repository.
func appliers(t *testing.T) map[string]func(string) {
	kubectl := func(args ...string) func(string) {
		return func(manifest string) {
			t.Helper()
			result := SharedServer(t).Send(manifest, args...)
			result.OK(t)
			same(t, "the warnings", "", result.Stderr)
		}
	}
	return map[string]func(string){
		"apply": kubectl("apply"),
		"ssa":   kubectl("apply", "--server-side"),
		"flux": func(manifest string) {
			t.Helper()
			_, err := flux(t, manifest, false)
			Must(t, err)
		},
	}
}

func TestAForcedChangeRecreatesASandboxUnlessTheNewRequestIsWrong(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	for name, force := range map[string]func(string) bool{
		"forced-kubectl": func(stub string) bool { return cluster.Send(stub, "apply", "--force").Code == 0 },
		"forced-flux": func(stub string) bool {
			_, err := flux(t, stub, true)
			return err == nil
		},
	} {
		same(t, name+" creates", true, force(Stub(name, "template=plain")))
		first := cluster.ReplicaSet(t, name)

		same(t, name+" with a misspelt template", false, force(Stub(name, "template=ful")))
		same(t, name+" keeps the sandbox", first.UID, cluster.ReplicaSet(t, name).UID)

		same(t, name+" with another template", true, force(Stub(name, "template=full")))
		second := cluster.ReplicaSet(t, name)
		if second.UID == first.UID || second.Labels[apis.LabelTemplate] != "full" {
			t.Errorf("%s was not re-created: %v", name, second.Labels)
		}
	}
	cluster.Send(Stub("forced-kubectl", "template=plain"), "apply").
		Refused(t, `The ReplicaSet "forced-kubectl" is invalid`, "field is immutable")
}

func TestFluxSeesNoDriftInASandbox(t *testing.T) {
	configure(t)
	for name, spec := range map[string]string{"bare": "", "overlay": overlay, "lintable": lintableSpec} {
		stub := Stub("drift-"+name, "template=plain") + spec
		wantFlux(t, stub, false, ssa.CreatedAction)
		wantFlux(t, stub, false, ssa.UnchangedAction)
	}
}

// lintableSpec is the least with which a stub passes "helm lint".
const lintableSpec = "spec: {selector: {matchLabels: {}}}\n"

func TestServerSideApplyTakesOverAStub(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	apply := appliers(t)
	for name, spec := range map[string]string{"bare": "", "overlay": overlay, "lintable": lintableSpec} {
		box := "moved-" + name
		stub := Stub(box, "template=plain") + spec
		apply["apply"](stub)
		before := cluster.ReplicaSet(t, box)
		if spec != "" {
			// Admission has completed fields that the stub names, and Kubernetes calls that a conflict before we see it.
			cluster.Send(stub, "apply", "--server-side", "--force-conflicts").OK(t)
		}
		apply["ssa"](stub)
		cluster.Send(stub, "diff", "--server-side").OK(t)
		apply["ssa"](stub)
		apply["flux"](stub)
		same(t, name, before.Spec, cluster.ReplicaSet(t, box).Spec)
	}
}

func TestKustomizesCommonAnnotationsAndLabelsCanChange(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	for name, apply := range appliers(t) {
		box := "common-" + name
		sync := func(fields string) {
			dir := Folder(t, map[string]string{
				"stub.yaml":          Stub(box, "template=plain"),
				"kustomization.yaml": "resources: [stub.yaml]\n" + fields,
			})
			apply(cluster.Run("", "kubectl", "kustomize", dir).OK(t))
		}
		wantPod := func(want ...string) {
			pod := cluster.ReplicaSet(t, box).Spec.Template
			got := []string{pod.Annotations["a"], pod.Annotations["b"], pod.Labels["c"]}
			same(t, name, append(want, "false"), append(got, pod.Annotations[apis.AnnotationSafeToEvict]))
		}
		sync("commonAnnotations: {a: one}")
		before := cluster.ReplicaSet(t, box)
		sync("commonAnnotations: {a: two, b: new}")
		wantPod("two", "new", "")
		sync("commonAnnotations: {b: new}\nlabels: [{pairs: {c: label}, includeTemplates: true}]")
		wantPod("", "new", "label")
		sync("")
		wantPod("", "", "")
		after := cluster.ReplicaSet(t, box)
		same(t, name, []any{before.UID, before.Spec.Template.Spec}, []any{after.UID, after.Spec.Template.Spec})
	}
}

func TestASyncDoesNotUndoAStop(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	for name, apply := range appliers(t) {
		box := "stopped-" + name
		stub := Stub(box, "template=plain", "timeout=1", "on-timeout=stop")
		state := func() (apis.PausePhase, int32) {
			rs := cluster.ReplicaSet(t, box)
			return apis.PauseOf(rs.Annotations).Phase, *rs.Spec.Replicas
		}
		apply(stub)
		Eventually(t, func() error {
			phase, _ := state()
			return Want(phase == apis.PhaseStopped, "%s has not stopped", box)
		})
		apply(stub)
		apply(stub + "    note: changed\n")
		if phase, replicas := state(); phase != apis.PhaseStopped || replicas != 0 {
			t.Errorf("%s is in the phase %q, with %d replicas", box, phase, replicas)
		}
		Contains(t, cluster.Run("", "helm-sandbox", "status", Sandboxes+"/"+box).OK(t), "stopped: its timeout has ended")
	}
}

func TestTheExampleChartPassesLintAndCanBeUpgraded(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	chart := Path("examples", "chart")
	bare := Folder(t, map[string]string{
		"Chart.yaml":         Read(t, chart+"/Chart.yaml"),
		"templates/box.yaml": Stub("box", "template=plain"),
	})
	for _, helm := range []string{"helm", "helm3"} {
		cluster.Run("", helm, "lint", bare).Refused(t, "must contain matchLabels")
		cluster.Run("", helm, "lint", chart, "--strict").OK(t)
		for _, timeout := range []string{"1h", "2h"} {
			cluster.Run("", helm, "upgrade", "--install", helm, chart, "-n", Sandboxes,
				"--set", "template=plain,timeout="+timeout).OK(t)
		}
		Contains(t, cluster.ReplicaSet(t, helm).Annotations[apis.AnnotationData], `"timeout":7200`)
	}
}

func TestAStubThatItsAnnotationsCannotHoldIsRefusedWithTheLimit(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	stub := func(kibibytes int) string {
		return Stub("large", "template=plain", "env={A: "+strings.Repeat("a", kibibytes<<10)+"}")
	}
	cluster.Send(stub(80), "apply", "--dry-run=server").OK(t)
	cluster.Send(stub(90), "apply", "--dry-run=server").Refused(t, "the limit is 252 KiB", "[limit]")
	cluster.Send(stub(120), "apply", "--server-side", "--dry-run=server").OK(t)
	cluster.Send(stub(130), "apply", "--server-side", "--dry-run=server").Refused(t, "[limit]")
}
