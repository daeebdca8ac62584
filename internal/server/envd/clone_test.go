package envd_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

// dataVolume gives a template a volume claim of its own at /data.
const dataVolume = `"volumeClaimTemplates": [{"metadata": {"name": "data"},
	"spec": {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}}],
	"patch": {"spec": {"containers": [{"name": "sandbox", "volumeMounts": [{"name": "data", "mountPath": "/data"}]}]}}`

// startStub sends a stub, and returns its pod once that is armed.
func startStub(t *testing.T, stack *Stack, name string, annotations ...string) *corev1.Pod {
	t.Helper()
	_, err := stack.Create(t, name, annotations...)
	Must(t, err)
	pod := awaitPod(t, stack, Sandboxes, apis.LabelName+"="+name)
	awaitArmed(t, stack, pod)
	return pod
}

func awaitArmed(t *testing.T, stack *Stack, pod *corev1.Pod) {
	t.Helper()
	armed := boxOf(t, stack, pod)
	Eventually(t, func() error { return armed.has(t, nil) })
}

func writeIn(t *testing.T, stack *Stack, pod *corev1.Pod, path, text string) {
	t.Helper()
	Must(t, os.WriteFile(filepath.Join(stack.RootOf(t, pod), path), []byte(text), 0o644))
}

func hasFile(t *testing.T, stack *Stack, pod *corev1.Pod, path, want string) error {
	t.Helper()
	got, err := os.ReadFile(filepath.Join(stack.RootOf(t, pod), path))
	return Want(string(got) == want, "%s holds %q, and not %q (%v)", path, got, want, err)
}

// takeCheckpoint returns the ID of a new checkpoint of a pod's sandbox.
func takeCheckpoint(t *testing.T, stack *Stack, pod *corev1.Pod, name string) string {
	t.Helper()
	owner := metav1.GetControllerOf(pod).Name
	patch := fmt.Appendf(nil, `{"metadata": {"annotations": {%q: %q}}}`, apis.RequestTakeCheckpoint, name)
	_, err := stack.AppsV1().ReplicaSets(Sandboxes).
		Patch(t.Context(), owner, types.MergePatchType, patch, metav1.PatchOptions{})
	Must(t, err)
	var result apis.CheckpointResult
	Eventually(t, func() error {
		result = apis.CheckpointResultOf(stack.ReplicaSet(t, owner).Annotations)
		return Want(result.Answers(name), "there is no answer yet")
	})
	if result.Problem != "" {
		t.Fatal(result.Problem)
	}
	return result.ID
}

// checkpointStub takes a checkpoint, of the same name, of a new cold stub that has "trained" in /model.
func checkpointStub(t *testing.T, stack *Stack, name string, annotations ...string) {
	t.Helper()
	pod := startStub(t, stack, name, append(annotations, "prewarm=none")...)
	writeIn(t, stack, pod, "model", "trained")
	takeCheckpoint(t, stack, pod, name)
}

func TestAColdCloneGetsItsFilesBeforeItsTokenAndItsClaimsOnlyOnce(t *testing.T) {
	stack := configure(t, "disk", apis.EnvdBuiltin, dataVolume)
	original := startStub(t, stack, "disk-original", "template=disk")
	writeIn(t, stack, original, "model", "trained")
	writeIn(t, stack, original, "data/log", "old")
	takeCheckpoint(t, stack, original, "disk")

	mend := stack.RegistryFault(t, "GET .*/checkpoints/blobs/", http.StatusForbidden)
	_, err := stack.Create(t, "disk-clone", "checkpoint=disk")
	Must(t, err)
	clone := awaitPod(t, stack, Sandboxes, apis.LabelName+"=disk-clone")
	if line := stack.Logs.Await(t, "restore files", "disk-clone"); line.Result != "failed" {
		t.Errorf("the restore was logged as %+v", line)
	}
	refuses(t, clone, boxOf(t, stack, clone).token)

	mend()
	awaitArmed(t, stack, clone)
	Must(t, hasFile(t, stack, clone, "model", "trained"))
	Must(t, hasFile(t, stack, clone, "data/log", "old"))
	if image := manifest.TypedMainContainer(&clone.Spec).Image; image != ImageID("busybox:1.37") {
		t.Errorf("the clone's image is %s", image)
	}

	// The harness gives each pod empty volumes, so any file in this one would come from a second restore.
	stack.Kubectl("delete", "pod", clone.Name, "--grace-period=0", "--force").OK(t)
	next := awaitNextPod(t, stack, clone)
	Must(t, hasFile(t, stack, next, "model", "trained"))
	Must(t, hasFile(t, stack, next, "data/log", ""))

	_, err = stack.Create(t, "disk-none", "checkpoint=absent")
	Contains(t, fmt.Sprint(err), `namespace sandboxes has no checkpoint "absent"`)
}

func TestACloneTakesOnlyAMemberThatRunsItsDigest(t *testing.T) {
	stack := configure(t, "moving", apis.EnvdBuiltin, `"pool": {"size": 1}`)
	checkpointStub(t, stack, "moving-original", "template=moving")
	member := awaitMember(t, stack, "moving")
	warm := startStub(t, stack, "moving-warm", "checkpoint=moving-original")
	if warm.UID != member.UID {
		t.Errorf("the clone has the pod %s, and not the member's", warm.Name)
	}
	Must(t, hasFile(t, stack, warm, "model", "trained"))

	moveTag(t, stack, awaitMember(t, stack, "moving"))
	cold := startStub(t, stack, "moving-cold", "checkpoint=moving-original")
	Must(t, hasFile(t, stack, cold, "model", "trained"))
	Contains(t, stack.ReplicaSet(t, "moving-cold").Annotations[apis.AnnotationReason], "no member runs the image")

	// A member's pod names the tag, so its next container may run another image.
	moveTag(t, stack, warm)
	stack.RestartContainer(t, warm)
	stack.Event(t, Sandboxes, "OtherImage", warm.Name)
	// The pod stays, for the sake of its volumes, and only the container after the change of image gets the files.
	patched := awaitPod(t, stack, Sandboxes, apis.LabelName+"=moving-warm")
	image := manifest.TypedMainContainer(&patched.Spec).Image
	if patched.UID != warm.UID || image != ImageID("busybox:1.37") {
		t.Fatalf("the clone has the pod %s, with the image %s", patched.Name, image)
	}
	refuses(t, warm, boxOf(t, stack, warm).token)
	stack.RestartContainer(t, warm)
	awaitArmed(t, stack, warm)
	Must(t, hasFile(t, stack, warm, "model", "trained"))
}

// moveTag makes a pod report another digest for its image.
func moveTag(t *testing.T, stack *Stack, pod *corev1.Pod) {
	t.Helper()
	const patch = `[{"op": "replace", "path": "/status/containerStatuses/0/imageID", "value": "busybox@sha256:999"}]`
	_, err := stack.CoreV1().Pods(Sandboxes).
		Patch(t.Context(), pod.Name, types.JSONPatchType, []byte(patch), metav1.PatchOptions{}, "status")
	Must(t, err)
}

// awaitNextPod returns the pod that takes another's place, once it is armed.
func awaitNextPod(t *testing.T, stack *Stack, previous *corev1.Pod) (next *corev1.Pod) {
	t.Helper()
	Eventually(t, func() error {
		next = awaitPod(t, stack, Sandboxes, apis.LabelID+"="+previous.Labels[apis.LabelID])
		return Want(next.UID != previous.UID, "the pod is the same")
	})
	awaitArmed(t, stack, next)
	return next
}

func TestThePoolOfACheckpointRefIsRestoredWhileIdle(t *testing.T) {
	stack := configure(t, "seed", apis.EnvdBuiltin, `"description": "x"`)
	checkpointStub(t, stack, "seed", "template=seed")
	configure(t, "seeded", apis.EnvdBuiltin, `"checkpointRef": {"name": "seed"}, "pool": {"size": 1}`)
	member := awaitMember(t, stack, "seeded")
	Eventually(t, func() error { return hasFile(t, stack, member, "model", "trained") })
	refuses(t, member, boxOf(t, stack, member).token)

	claimed := create(t, stack, "seeded", awkward)
	if claimed.pod.UID != member.UID {
		t.Errorf("the sandbox has the pod %s, and not the member's", claimed.pod.Name)
	}
	Must(t, claimed.has(t, awkward))

	configure(t, "seeded", apis.EnvdBuiltin, `"checkpointRef": {"name": "absent"}, "pool": {"size": 1}`)
	Eventually(t, func() error {
		pools := string(manifest.JSON(stack.Report(t).Pools))
		return Want(strings.Contains(pools, "has no checkpoint"), "the pools are %s", pools)
	})
}

func TestOnlyItsTeamCanUseACheckpointAsATemplate(t *testing.T) {
	stack := configure(t, "teams", apis.EnvdBuiltin, `"pool": {"size": 1}`)
	original := create(t, stack, "teams", map[string]string{"SECRET": "the original's"})
	writeIn(t, stack, original.pod, "model", "trained")
	id := takeCheckpoint(t, stack, original.pod, "step-100")

	for _, reference := range []string{id, "step-100"} {
		member := awaitMember(t, stack, "teams")
		clone := create(t, stack, reference, map[string]string{"RATE": reference})
		if clone.pod.UID != member.UID {
			t.Errorf("the clone has the pod %s, and not the member's", clone.pod.Name)
		}
		Must(t, hasFile(t, stack, clone.pod, "model", "trained"))
		Must(t, clone.has(t, map[string]string{"RATE": reference}))
		if clone.has(t, map[string]string{"SECRET": "the original's"}) == nil {
			t.Error("the clone has the original's variable")
		}
		stack.API.Call(t, BobKey, "POST /sandboxes", `{"templateID": "`+reference+`"}`).Is(t, http.StatusNotFound)
	}
	_, err := stack.Create(t, "teams-stub", "checkpoint=step-100")
	Contains(t, fmt.Sprint(err), "has no checkpoint")
}
