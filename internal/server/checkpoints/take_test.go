package checkpoints_test

import (
	"fmt"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/checkpoints"
	. "helm-sandbox/test/harness"
)

// annsRights are those that the manual lists.
const annsRights = `
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: ann}
rules:
  - {apiGroups: [apps], resources: [replicasets], verbs: [get, patch]}
  - {apiGroups: [""], resources: [configmaps], verbs: [list, delete]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: ann}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: ann}
subjects: [{kind: User, name: ann}]
`

// commandOfAnn returns a function that runs "helm sandbox checkpoint" in a namespace.
func commandOfAnn(t *testing.T, stack *Stack, namespace string) func(arguments string) Result {
	stack.Send(annsRights, "create", "-n", namespace).OK(t)
	ann := Command{Env: []string{"KUBECONFIG=" + stack.Kubeconfig, "HELM_KUBEASUSER=ann"}}
	run := func(arguments string) Result {
		return ann.Run(Plugin(), strings.Fields("checkpoint -n "+namespace+" "+arguments)...)
	}
	Eventually(t, func() error { return Want(run("list").Code == 0, "ann has no rights yet") })
	return run
}

func TestTheCommandTakesListsAndDeletes(t *testing.T) {
	r := newReplica(t, nil)
	t.Parallel()
	owner := checkpoints.Owner{Namespace: "typed"}
	r.fromStub(t, "typed", "env={PASSWORD: hunter2}")
	run := commandOfAnn(t, r.stack, "typed")

	if got := run("create box --name one").OK(t); got != "one\n" {
		t.Errorf("create printed %q", got)
	}
	first, err := r.Get(t.Context(), owner, "one")
	Must(t, err)
	if strings.Contains(r.stack.Kubectl("get", "configmaps", "-A", "-o", "json").OK(t), "hunter2") {
		t.Error("a record holds a variable")
	}
	run("create box --name one").Refused(t, `has a checkpoint "one" already`)
	r.stack.Event(t, "typed", "CheckpointFailed", "already")
	Contains(t, run("create box -o json").OK(t), `"name": "box-20`, `"namespace": "typed"`)
	Contains(t, run("list").OK(t), "NAME", "\none ", "\nbox-20", "1 KiB")
	Contains(t, run("list -o json").OK(t), first.Layer.Digest)
	run("create absent").Refused(t, "typed/absent", "not found")
	run("list -n default").Refused(t, "forbidden")

	run("delete absent "+first.ID).Refused(t, `has no checkpoint "absent"`, first.ID+`" deleted`)
	_, err = r.Get(t.Context(), owner, "one")
	wantError(t, err, checkpoints.ErrNotFound)
	run("create box --name one").OK(t)
	if second, err := r.Get(t.Context(), owner, "one"); err != nil || second.ID == first.ID {
		t.Errorf("the name gives %+v (%v)", second, err)
	}
	r.stack.Logs.Await(t, string(audit.DeleteCheckpoint), "typed/one")
	r.awaitNoLayer(t, first.Layer.Digest)
}

func TestAStubsRequestIsAnsweredOnce(t *testing.T) {
	r := newReplica(t, nil)
	t.Parallel()
	replicaSets := r.stack.AppsV1().ReplicaSets(Sandboxes)
	answerTo := func(sandbox, name string) (result apis.CheckpointResult) {
		t.Helper()
		Eventually(t, func() error {
			rs, err := replicaSets.Get(t.Context(), sandbox, metav1.GetOptions{})
			Must(t, err)
			result = apis.CheckpointResultOf(rs.Annotations)
			return Want(result.Answers(name), "the answer is %+v", result)
		})
		return result
	}
	stub := Stub("asking", "template=box", "take-checkpoint=early")
	r.stack.Send(stub, "apply").OK(t)
	first := answerTo("asking", "early")
	r.stack.Event(t, Sandboxes, "CheckpointTaken", "early")
	r.stack.Send(stub, "replace").OK(t)
	if again := answerTo("asking", "early"); first.ID == "" || again != first {
		t.Errorf("the answer was %+v, and is %+v", first, again)
	}

	// A leader that stopped before it answered has left the checkpoint, and a request that has only started.
	started := apis.CheckpointResult{Name: "early", Started: first.Started}
	annotations := manifest.Object{apis.AnnotationCheckpointResult: string(manifest.JSON(started))}
	patch := manifest.Object{"metadata": manifest.Object{"annotations": annotations}}
	_, err := r.Cluster.Patch(t.Context(), r.stack.ReplicaSet(t, "asking"), patch)
	Must(t, err)
	if again := answerTo("asking", "early"); again != first {
		t.Errorf("the answer was %+v, and is %+v", first, again)
	}

	annotate := func(name string) Result {
		return r.stack.Kubectl("annotate", "--overwrite", "rs/asking", apis.RequestTakeCheckpoint+"="+name)
	}
	annotate("Not/legal").Refused(t, "take-checkpoint")
	r.stack.Kubectl("scale", "rs/asking", "--replicas=2").OK(t)
	annotate("pair").OK(t)
	Contains(t, answerTo("asking", "pair").Problem, "2 replicas")

	r.stack.Send(Stub("plain", "template=plain", "take-checkpoint=none"), "create").OK(t)
	Contains(t, answerTo("plain", "none").Problem, "envd: builtin")
}

func TestWritingAHandleGainsNothing(t *testing.T) {
	r := newReplica(t, nil)
	t.Parallel()
	b := r.fromStub(t, "rightful")
	original, err := r.Create(t.Context(), b.rs, b.pod, "one")
	Must(t, err)
	write := func(namespace string, checkpoint apis.Checkpoint) {
		handle := &corev1.ConfigMap{Data: map[string]string{apis.KeyCheckpoint: string(manifest.JSON(checkpoint))}}
		handle.Name = apis.CheckpointHandleName(checkpoint.Name)
		handle.Labels = map[string]string{apis.LabelCheckpointHandle: "true"}
		_, err := r.stack.CoreV1().ConfigMaps(namespace).Create(t.Context(), handle, metav1.CreateOptions{})
		Must(t, err)
	}
	copied := original.Checkpoint
	copied.Owner.Namespace = "default"
	write("default", copied)
	_, err = r.Get(t.Context(), copied.Owner, "one")
	wantError(t, err, checkpoints.ErrNotFound)

	copied = original.Checkpoint
	copied.Name = "two"
	write("rightful", copied)
	_, err = r.Get(t.Context(), original.Owner, "two")
	wantError(t, err, checkpoints.ErrNotFound)
	_, err = r.Create(t.Context(), b.rs, b.pod, "two")
	wantError(t, err, checkpoints.ErrExists, fmt.Sprintf("ConfigMap rightful/%s", apis.CheckpointHandleName("two")))

	// The leader finds by itself that a handle is gone.
	r.stack.Kubectl("delete", "configmap", "-n", "rightful", apis.CheckpointHandleName("one")).OK(t)
	r.awaitNoLayer(t, "namespace-rightful")
}
