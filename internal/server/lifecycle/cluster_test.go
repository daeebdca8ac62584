package lifecycle_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
	. "helm-sandbox/test/harness"
)

// serverUser is the one user that may write the status annotations.
const serverUser = "system:serviceaccount:" + System + ":" + apis.ServerName

const templates = `[
	{"name": "plain", "image": "busybox:1.37"},
	{"name": "offline", "image": "busybox:1.37", "network": {"mode": "block-all"}},
	{"name": "disk", "image": "busybox:1.37", "pool": {"size": 1}, "volumeClaimTemplates": [{
		"metadata": {"name": "home"},
		"spec": {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}}]}
]`

func TestMain(m *testing.M) { Main(m) }

func setUp(t *testing.T) *Stack {
	t.Helper()
	stack := SharedStack(t)
	stack.Configure(t, map[string]string{apis.KeyTemplates: templates, apis.KeyValues: "policy: {maxCPU: 16}"})
	return stack
}

func createStub(t *testing.T, stack *Stack, name string, annotations ...string) *appsv1.ReplicaSet {
	t.Helper()
	rs, err := stack.Create(t, name, annotations...)
	Must(t, err)
	return rs
}

func createThroughAPI(t *testing.T, stack *Stack, template string) *appsv1.ReplicaSet {
	t.Helper()
	answer := stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "`+template+`"}`).Is(t, http.StatusCreated)
	return &stack.ReplicaSets(t, "sbx-id="+answer.Text("sandboxID"))[0]
}

func annotate(t *testing.T, stack *Stack, name string, annotations map[string]string) {
	t.Helper()
	patch := manifest.JSON(kube.AnnotationsPatch(annotations))
	_, err := stack.AppsV1().ReplicaSets(Sandboxes).
		Patch(t.Context(), name, types.MergePatchType, patch, metav1.PatchOptions{})
	Must(t, err)
}

// awaitPod waits until a sandbox is not gated and has just one pod, which is ready.
func awaitPod(t *testing.T, stack *Stack, rs *appsv1.ReplicaSet) *corev1.Pod {
	t.Helper()
	var pods []corev1.Pod
	Eventually(t, func() error {
		latest, err := stack.AppsV1().ReplicaSets(rs.Namespace).Get(t.Context(), rs.Name, metav1.GetOptions{})
		Must(t, err)
		pods = stack.Pods(t, rs.Namespace, "sbx-id="+rs.Labels[apis.LabelID])
		if len(pods) != 1 || kube.IsGated(&latest.Spec.Template.Spec) {
			return fmt.Errorf("%s is gated, or has %d pods", rs.Name, len(pods))
		}
		return Want(kube.IsReady(&pods[0]) && metav1.IsControlledBy(&pods[0], rs), "its pod is not ready, or not its own")
	})
	return &pods[0]
}

// eventsOf returns the messages of a sandbox's Events with a reason. One that was repeated is listed twice.
func eventsOf(t *testing.T, stack *Stack, rs *appsv1.ReplicaSet, reason string) []string {
	t.Helper()
	options := metav1.ListOptions{FieldSelector: "reason=" + reason + ",involvedObject.uid=" + string(rs.UID)}
	list, err := stack.CoreV1().Events(rs.Namespace).List(t.Context(), options)
	Must(t, err)
	var messages []string
	for _, event := range list.Items {
		messages = append(messages, event.Message)
		if event.Series != nil {
			messages = append(messages, event.Message)
		}
	}
	return messages
}

func wantOneEvent(t *testing.T, stack *Stack, rs *appsv1.ReplicaSet, reason, text string) {
	t.Helper()
	var messages []string
	Eventually(t, func() error {
		messages = eventsOf(t, stack, rs, reason)
		return Want(len(messages) > 0, "%s has no %s Event", rs.Name, reason)
	})
	if len(messages) != 1 {
		t.Fatalf("%s has the %s Events %q", rs.Name, reason, messages)
	}
	Contains(t, messages[0], text)
}

func wantOneLine(t *testing.T, stack *Stack, want LogLine) {
	t.Helper()
	object := `"object":"` + want.Object + `"`
	stack.Logs.Await(t, want.Action, object)
	if diff := cmp.Diff([]LogLine{want}, stack.Logs.Lines(want.Action, object)); diff != "" {
		t.Error(diff)
	}
}

// awaitGone waits until the garbage collector has taken a deleted sandbox's pods.
func awaitGone(t *testing.T, stack *Stack, rs *appsv1.ReplicaSet) {
	t.Helper()
	selector := "sbx-id=" + rs.Labels[apis.LabelID]
	Eventually(t, func() error {
		left := len(stack.ReplicaSets(t, selector)) + len(stack.Pods(t, Sandboxes, selector))
		return Want(left == 0, "%d objects of %s are left", left, rs.Name)
	})
}

func volumeClaimOf(t *testing.T, stack *Stack, pod *corev1.Pod) *corev1.PersistentVolumeClaim {
	t.Helper()
	for _, volume := range pod.Spec.Volumes {
		if volume.Name == "home" {
			name := volume.PersistentVolumeClaim.ClaimName
			found, err := stack.CoreV1().PersistentVolumeClaims(Sandboxes).Get(t.Context(), name, metav1.GetOptions{})
			Must(t, err)
			return found
		}
	}
	t.Fatalf("pod %s has no volume named home", pod.Name)
	return nil
}

func TestEachColdStartGetsOneEventAndOneCountAcrossAChangeOfLeader(t *testing.T) {
	stack := setUp(t)
	reasons := map[*appsv1.ReplicaSet]string{
		createStub(t, stack, "cold", "template=plain"):                    "the template has no pool",
		createStub(t, stack, "gated", "template=offline"):                 "the template has no pool",
		createStub(t, stack, "declined", "template=disk", "prewarm=none"): "the request asks for no prewarming",
		createThroughAPI(t, stack, "offline"):                             "the template has no pool",
		createThroughAPI(t, stack, "plain"):                               "the template has no pool",
	}
	awaitCount := func(want int64) {
		Eventually(t, func() error {
			got := stack.Report(t).Usage["offline"].Count
			return Want(got == want, "%d starts are counted, want %d", got, want)
		})
	}
	for rs, reason := range reasons {
		wantOneEvent(t, stack, rs, "ColdStart", reason)
	}
	awaitCount(2)

	stack.Restart(t, func() {})
	// The new leader has passed the older sandboxes by the time that it has started this one.
	later := createThroughAPI(t, stack, "offline")
	wantOneEvent(t, stack, later, "ColdStart", "the template has no pool")
	awaitCount(3)
	for rs, reason := range reasons {
		wantOneEvent(t, stack, rs, "ColdStart", reason)
	}
}

func TestASandboxExpiresUnlessItIsExtended(t *testing.T) {
	stack := setUp(t)
	createStub(t, stack, "extended", "template=plain", "timeout=3")
	annotate(t, stack, "extended", map[string]string{apis.RequestTimeout: "1h"})
	brief := createStub(t, stack, "brief", "template=plain", "timeout=3")

	wantOneEvent(t, stack, brief, "TimedOut", "deleted after its timeout of 3s")
	awaitGone(t, stack, brief)
	stack.ReplicaSet(t, "extended")
	wantOneLine(t, stack, LogLine{
		Action:   "expire sandbox",
		User:     "admin",
		Object:   "sandboxes/brief",
		Template: "plain",
		Result:   "ok",
		Detail:   "deleted after its timeout of 3s",
	})

	Must(t, stack.AppsV1().ReplicaSets(Sandboxes).Delete(t.Context(), "extended", metav1.DeleteOptions{}))
	wantOneLine(t, stack, LogLine{
		Action:   "delete sandbox",
		User:     "admin",
		Object:   "sandboxes/extended",
		Template: "plain",
		Result:   "ok",
		Detail:   "removed from the cluster",
	})
	if lines := stack.Logs.Lines("delete sandbox", "sandboxes/brief"); len(lines) > 0 {
		t.Errorf("an expiry is also logged as a delete: %+v", lines)
	}
}

func TestAnUnconfirmedSandboxIsDeletedWhenItsLeaseRunsOut(t *testing.T) {
	stack := setUp(t)
	rs := createThroughAPI(t, stack, "plain")
	lease := apis.AnnotationUnconfirmed + "=" + apis.FormatTime(time.Now())
	stack.Kubectl("annotate", "--as", serverUser, "rs", rs.Name, lease).OK(t)

	const message = "deleted after the API request that made it was cut off"
	wantOneEvent(t, stack, rs, "TimedOut", message)
	awaitGone(t, stack, rs)
	wantOneLine(t, stack, LogLine{
		Action:   "expire sandbox",
		User:     "ann",
		Team:     "blue",
		Object:   "sandboxes/" + rs.Name,
		Template: "plain",
		Result:   "ok",
		Detail:   message,
	})
}

func TestARunningPodIsResizedInPlaceOrSaysWhyNot(t *testing.T) {
	stack := setUp(t)
	rs := createStub(t, stack, "sized", "template=plain")
	original := awaitPod(t, stack, rs)

	annotate(t, stack, "sized", map[string]string{apis.RequestCPULimit: "1500m"})
	Eventually(t, func() error {
		pod := awaitPod(t, stack, rs)
		limit := kube.MainStatus(pod).Resources.Limits.Cpu().String()
		return Want(pod.UID == original.UID && limit == "1500m", "pod %s has the limit %s", pod.Name, limit)
	})

	annotate(t, stack, "sized", map[string]string{apis.RequestCPU: "9", apis.RequestCPULimit: "10"})
	problem := "resizing pod " + original.Name + ": Infeasible: the node has too little CPU"
	wantOneEvent(t, stack, rs, "SandboxTrouble", problem)
	Eventually(t, func() error {
		listed := stack.Report(t).Sandboxes
		return Want(len(listed) == 1 && listed[0].Problem == problem, "the report lists %v", listed)
	})
}

func TestAWarmSandboxKeepsItsMembersVolumeClaim(t *testing.T) {
	stack := setUp(t)
	stack.AwaitPool(t, "disk", 1)
	member := &stack.ReplicaSets(t, "sbx-pool=true")[0]
	membersVolume := volumeClaimOf(t, stack, awaitPod(t, stack, member))

	rs := createStub(t, stack, "keeper", "template=disk")
	warm := awaitPod(t, stack, rs)
	wantOneEvent(t, stack, rs, "WarmStart", "claimed from pool disk")
	awaitGone(t, stack, member)

	Must(t, stack.CoreV1().Pods(Sandboxes).Delete(t.Context(), warm.Name, metav1.DeleteOptions{}))
	kept := volumeClaimOf(t, stack, awaitPod(t, stack, rs))
	if kept.UID != membersVolume.UID || !metav1.IsControlledBy(kept, rs) || kept.DeletionTimestamp != nil {
		t.Errorf("want %s, owned by the sandbox; the next pod has %+v", membersVolume.Name, kept.ObjectMeta)
	}
	if events := eventsOf(t, stack, rs, "ColdStart"); len(events) > 0 {
		t.Errorf("a warm sandbox has the ColdStart Events %q", events)
	}
	if lines := stack.Logs.Lines("delete sandbox", member.Name); len(lines) > 0 {
		t.Errorf("a member is logged as a sandbox: %+v", lines)
	}
}

func TestTheGateStaysShutWhileAnEarlierSandboxsVolumeClaimExists(t *testing.T) {
	stack := setUp(t)
	first := createStub(t, stack, "reused", "template=disk", "prewarm=none")
	old := volumeClaimOf(t, stack, awaitPod(t, stack, first))
	setFinalizers := func(list string) {
		patch := []byte(`{"metadata": {"finalizers": ` + list + `}}`)
		_, err := stack.CoreV1().PersistentVolumeClaims(Sandboxes).
			Patch(t.Context(), old.Name, types.MergePatchType, patch, metav1.PatchOptions{})
		Must(t, err)
	}
	setFinalizers(`["example.com/hold"]`)
	Must(t, stack.AppsV1().ReplicaSets(Sandboxes).Delete(t.Context(), "reused", metav1.DeleteOptions{}))
	awaitGone(t, stack, first)

	second := createStub(t, stack, "reused", "template=disk", "prewarm=none")
	wantOneEvent(t, stack, second, "SandboxTrouble", "waiting for an earlier claim named "+old.Name+" to go")
	if !kube.IsGated(&stack.ReplicaSet(t, "reused").Spec.Template.Spec) {
		t.Fatal("the gate is open")
	}

	setFinalizers("null")
	fresh := volumeClaimOf(t, stack, awaitPod(t, stack, second))
	if fresh.UID == old.UID || !metav1.IsControlledBy(fresh, second) {
		t.Errorf("want a new volume claim, got %+v", fresh.ObjectMeta)
	}
}

func TestANetworkPolicyIsThereWhenTheGateOpensAndStaysRight(t *testing.T) {
	stack := setUp(t)
	// Outside the pools' namespace, no policy exists until a sandbox needs it.
	policies := stack.NetworkingV1().NetworkPolicies(metav1.NamespaceDefault)
	const name = "helm-sandbox-offline"
	stack.Send(Stub("far", "template=offline"), "create", "-n", metav1.NamespaceDefault).OK(t)
	rs, err := stack.AppsV1().ReplicaSets(metav1.NamespaceDefault).Get(t.Context(), "far", metav1.GetOptions{})
	Must(t, err)
	awaitPod(t, stack, rs)
	_, err = policies.Get(t.Context(), name, metav1.GetOptions{})
	Must(t, err)

	for _, edit := range []string{`{"spec": {"egress": [{}]}}`, `{"metadata": {"labels": null}}`} {
		_, err := policies.Patch(t.Context(), name, types.MergePatchType, []byte(edit), metav1.PatchOptions{})
		Must(t, err)
		Eventually(t, func() error {
			policy, err := policies.Get(t.Context(), name, metav1.GetOptions{})
			Must(t, err)
			return Want(len(policy.Spec.Egress) == 0 && len(policy.Labels) == 1, "%s is not undone", edit)
		})
	}

	Must(t, stack.AppsV1().ReplicaSets(rs.Namespace).Delete(t.Context(), rs.Name, metav1.DeleteOptions{}))
	Eventually(t, func() error {
		// A change starts a pass at once, which saves waiting for the next poll.
		touch := manifest.JSON(kube.AnnotationsPatch(map[string]string{"touched": time.Now().String()}))
		_, err := policies.Patch(t.Context(), name, types.MergePatchType, touch, metav1.PatchOptions{})
		return Want(apierrors.IsNotFound(err), "the unused policy is still there: %v", err)
	})
}

func TestAWarmPodIsReplacedIfItsStartupFailsAfterARestart(t *testing.T) {
	stack := setUp(t)
	rs := createStub(t, stack, "restarted", "template=plain")
	pod := awaitPod(t, stack, rs)

	// These marks are those of a warm sandbox whose container has restarted. The simulated node cannot run the command.
	startup := manifest.JSON(apis.Startup{Command: "serve", Timeout: time.Minute})
	stack.Kubectl("annotate", "--as", serverUser, "rs", rs.Name, apis.AnnotationStartup+"="+string(startup)).OK(t)
	stack.Kubectl("annotate", "--as", serverUser, "pod", pod.Name, apis.AnnotationStarted+"=earlier").OK(t)

	stack.Event(t, Sandboxes, "StartupFailed", "replacing pod "+pod.Name+", after a restart: startupCmd failed")
	Eventually(t, func() error { return Want(awaitPod(t, stack, rs).UID != pod.UID, "the pod is still there") })
}
