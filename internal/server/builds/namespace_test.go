package builds_test

import (
	"fmt"
	"strings"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// moveBuilds upgrades the release to another build.namespace.
func moveBuilds(t *testing.T, namespace, pushSecret string) {
	t.Helper()
	stack := SharedStack(t)
	stack.Restart(t, func() {
		values := "build.namespace=" + namespace + ",build.pushSecret=" + pushSecret
		// The stack has rewritten the webhooks, so only the objects that these values change are applied.
		args := []string{"template", "sandbox", Path("charts", "helm-sandbox"), "-n", System, "--set", values}
		args = append(args, "--show-only=templates/rbac.yaml")
		if namespace != "" {
			args = append(args, "--show-only=templates/builds.yaml")
		}
		objects := stack.Run("", "helm", args...).OK(t)
		stack.Run(objects, "kubectl", "apply", "--server-side", "--force-conflicts", "-f", "-").OK(t)
		stack.Server.Options.Build.Namespace = namespace
		stack.Server.Options.Build.PushSecret = pushSecret
	})
}

func (b build) awaitJobIn(t *testing.T, namespace string) (job *batchv1.Job) {
	t.Helper()
	Eventually(t, func() (err error) {
		job, err = b.stack.BatchV1().Jobs(namespace).Get(t.Context(), apis.BuildObjectName(b.id), metav1.GetOptions{})
		return err
	})
	b.await(t, "building")
	return job
}

func TestBuildsSurviveAMoveToAnotherNamespaceAndBack(t *testing.T) {
	const elsewhere = "builds"
	stack := SharedStack(t)
	built := `{"image": "registry.test/moved@sha256:` + strings.Repeat("1", 64) + `"}`
	before := create(t, AnnKey, "before")
	before.start(t, recipe).Is(t, 202)
	before.awaitJobIn(t, System)

	moveBuilds(t, elsewhere, "push")
	checkPushSecretIsCopied(t, elsewhere)
	for _, right := range []string{"create jobs -n " + System, "get secrets -n builds", "create pods -n builds"} {
		asServer := "--as=" + stack.Server.Config.Impersonate.UserName
		if stack.Kubectl(append([]string{"auth", "can-i", asServer}, strings.Fields(right)...)...).Code == 0 {
			t.Errorf("the server can %s", right)
		}
	}
	before.end(t, 0, built)
	before.await(t, "ready")

	othersJob := "helm-sandbox-build-of-another-release"
	stack.Kubectl("create", "job", othersJob, "--image=a:1", "-n", elsewhere).OK(t)
	stack.Kubectl("label", "job", othersJob, apis.LabelBuild+"=other", apis.LabelRelease+"=other", "-n", elsewhere).OK(t)
	moved := create(t, AnnKey, "moved")
	interrupted := create(t, BobKey, "interrupted")
	for _, b := range []build{moved, interrupted} {
		b.start(t, recipe).Is(t, 202)
		job := b.awaitJobIn(t, elsewhere)
		Contains(t, fmt.Sprint(job.Spec.Template.Spec.Volumes), apis.PushSecretCopyName(System))
		Contains(t, stack.Kubectl("get", "configmap", job.Name, "-n", elsewhere, "-o=json").OK(t), "echo hunter2")
	}
	moved.endIn(t, elsewhere, 0, built)
	moved.await(t, "ready")
	Eventually(t, func() error {
		left := stack.Kubectl("get", "jobs,configmaps", "-n", elsewhere, "-o=name").OK(t)
		return Want(!strings.Contains(left, moved.id) && strings.Contains(left, othersJob), "there are %s", left)
	})

	moveBuilds(t, "", "")
	interrupted.awaitJobIn(t, System)
	interrupted.end(t, 0, built)
	interrupted.await(t, "ready")
	awaitJobs(t)
}

func checkPushSecretIsCopied(t *testing.T, namespace string) {
	t.Helper()
	stack := SharedStack(t)
	originals := stack.CoreV1().Secrets(System)
	copyHolds := func(want string) {
		t.Helper()
		Eventually(t, func() error {
			name := apis.PushSecretCopyName(System)
			copied, err := stack.CoreV1().Secrets(namespace).Get(t.Context(), name, metav1.GetOptions{})
			Must(t, err)
			got := string(copied.Data[corev1.DockerConfigJsonKey])
			return Want(got == want && len(copied.Data) <= 1, "the copy holds %q, want %q", copied.Data, want)
		})
	}
	holding := func(credentials string) *corev1.Secret {
		return &corev1.Secret{
			ObjectMeta: metav1.ObjectMeta{Name: "push"},
			StringData: map[string]string{corev1.DockerConfigJsonKey: credentials, "unrelated": "stays behind"},
		}
	}
	_, err := originals.Create(t.Context(), holding("first"), metav1.CreateOptions{})
	Must(t, err)
	copyHolds("first")
	_, err = originals.Update(t.Context(), holding("second"), metav1.UpdateOptions{})
	Must(t, err)
	copyHolds("second")
	Must(t, originals.Delete(t.Context(), "push", metav1.DeleteOptions{}))
	copyHolds("")
}

func TestBuildsCannotShareANamespaceWithSandboxes(t *testing.T) {
	chart := Path("charts", "helm-sandbox")
	result := SharedStack(t).Run("", "helm", "template", chart, "-n", System, "--set", "build.namespace="+Sandboxes)
	result.Refused(t, "could mount the push Secret")
}
