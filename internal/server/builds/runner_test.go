package builds_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

const recipe = `{"fromImage": "busybox:1.37", "steps": [{"type": "RUN", "args": ["echo hunter2"]}]}`

// build drives one build through the HTTP API, and stands in for its pod's kubelet.
type build struct {
	stack             *Stack
	key, template, id string
}

func create(t *testing.T, key, template string) build {
	t.Helper()
	stack := SharedStack(t)
	answer := stack.API.Call(t, key, "POST /v3/templates", `{"name": "`+template+`"}`).Is(t, 202)
	return build{stack: stack, key: key, template: template, id: answer.Text("buildID")}
}

func (b build) start(t *testing.T, recipe string) Answer {
	t.Helper()
	return b.stack.API.Call(t, b.key, "POST /v2/templates/"+b.template+"/builds/"+b.id, recipe)
}

func (b build) await(t *testing.T, status string) Answer {
	t.Helper()
	var answer Answer
	Eventually(t, func() error {
		answer = b.stack.API.Call(t, b.key, "GET /templates/"+b.template+"/builds/"+b.id+"/status", "").Is(t, 200)
		return Want(answer.Text("status") == status, "want the status %s in %s", status, answer.Body)
	})
	return answer
}

// end reports the last stage of the build's pod as ended.
func (b build) end(t *testing.T, code int32, message string) {
	t.Helper()
	b.endIn(t, System, code, message)
}

func (b build) endIn(t *testing.T, namespace string, code int32, message string) {
	t.Helper()
	ended := &corev1.ContainerStateTerminated{ExitCode: code, Message: message}
	Eventually(t, func() error {
		pods := b.stack.Pods(t, namespace, apis.LabelBuild+"="+b.id)
		if len(pods) == 0 {
			return fmt.Errorf("build %s has no pod", b.id)
		}
		pod := &pods[0]
		pod.Status.ContainerStatuses = []corev1.ContainerStatus{
			{Name: "push", State: corev1.ContainerState{Terminated: ended}},
		}
		_, err := b.stack.CoreV1().Pods(namespace).UpdateStatus(t.Context(), pod, metav1.UpdateOptions{})
		return err
	})
}

func (b build) checkLogged(t *testing.T, user, team, result string) {
	t.Helper()
	b.stack.Logs.Await(t, "finish build", b.id)
	want := []LogLine{{Action: "finish build", User: user, Team: team, Object: b.id, Template: b.template, Result: result}}
	if diff := cmp.Diff(want, b.stack.Logs.Lines("finish build", b.id)); diff != "" {
		t.Error(diff)
	}
}

// awaitJobs waits until just the given builds have Jobs.
func awaitJobs(t *testing.T, builds ...build) {
	t.Helper()
	var want []string
	for _, b := range builds {
		want = append(want, apis.BuildObjectName(b.id))
	}
	slices.Sort(want)
	Eventually(t, func() error {
		list, err := SharedStack(t).BatchV1().Jobs(System).List(t.Context(), metav1.ListOptions{})
		Must(t, err)
		var got []string
		for i := range list.Items {
			got = append(got, list.Items[i].Name)
		}
		return Want(slices.Equal(got, want), "the Jobs are %q, want %q", got, want)
	})
}

func TestBuildsRunTwoAtATimeInTheOrderOfTheirStarts(t *testing.T) {
	stack := SharedStack(t)
	// They are created in another order than they are started, and ann makes the template that root builds.
	unstarted := create(t, AnnKey, "good")
	refused := create(t, AnnKey, "refused")
	deleted := create(t, AnnKey, "deleted")
	bad := create(t, BobKey, "bad")
	good := create(t, RootKey, "good")
	for _, b := range []build{good, bad, deleted, refused} {
		b.start(t, recipe).Is(t, 202)
	}
	good.await(t, "building")
	bad.await(t, "building")
	awaitJobs(t, good, bad)

	image := "registry.test/good@sha256:" + strings.Repeat("1", 64)
	good.end(t, 0, `{"image": "`+image+`"}`)
	good.await(t, "ready")
	good.checkLogged(t, "root", "blue", "ok")
	stack.API.Call(t, AnnKey, "GET /api/v1/templates/good", "").Is(t, 200, image)
	deleted.await(t, "building")
	awaitJobs(t, bad, deleted)

	bad.end(t, 1, `{"step": "1", "error": "echo hunter2 failed"}`)
	bad.await(t, "error").Is(t, 200, "echo hunter2 failed", `"step":"1"`)
	bad.checkLogged(t, "bob", "red", "failed")
	stack.API.Call(t, BobKey, "POST /sandboxes", `{"templateID": "bad"}`).Is(t, 404, "a ready build")

	options := metav1.DeleteOptions{PropagationPolicy: new(metav1.DeletePropagationBackground)}
	Must(t, stack.BatchV1().Jobs(System).Delete(t.Context(), apis.BuildObjectName(deleted.id), options))
	deleted.await(t, "error").Is(t, 200, "its Job was deleted")
	deleted.checkLogged(t, "ann", "blue", "failed")

	refused.end(t, 0, `{"image": "Not An Image"}`)
	refused.await(t, "error").Is(t, 200, `"step":"finalize"`)
	refused.checkLogged(t, "ann", "blue", "failed")

	awaitJobs(t)
	unstarted.await(t, "waiting")
	if strings.Contains(stack.Logs.String(), "hunter2") {
		t.Errorf("the log quotes a step:\n%s", stack.Logs)
	}
}

func TestBadStepsAreRefusedBeforeAnythingRuns(t *testing.T) {
	b := create(t, AnnKey, "checked")
	const run = `{"type": "RUN", "args": ["true"]}`
	tests := []struct{ steps, want string }{
		{run + `, {"type": "RUN"}`, "step 2: RUN takes"},
		{`{"type": "COPY", "args": ["a", "b"], "filesHash": "absent"}`, "step 1: the files absent were not uploaded"},
		{strings.Repeat(run+",", 200) + run, "more steps than the limit of 200"},
	}
	for _, tt := range tests {
		b.start(t, `{"fromImage": "busybox:1.37", "steps": [`+tt.steps+`]}`).Is(t, 400, tt.want)
	}
	b.start(t, `{"fromImage": "busybox:1.37", "startCmd": "serve", "readyCmd": "check"}`).Is(t, 202)
	b.await(t, "ready")
}

func TestATemplateHasAtMostTwentyUnfinishedBuilds(t *testing.T) {
	for range 20 {
		create(t, AnnKey, "busy")
	}
	api := SharedStack(t).API
	api.Call(t, AnnKey, "POST /v3/templates", `{"name": "busy"}`).Is(t, 400, "20 builds that have not ended")
}
