package platform

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
	. "helm-sandbox/test/harness"
)

const plain = `{name: plain, description: A test., image: "busybox:1.37"}`

// awaitStatus waits until "status --check" exits with a code, and prints each of the words.
func awaitStatus(t *testing.T, stack *Stack, code int, words ...string) {
	t.Helper()
	Eventually(t, func() error {
		result := status(stack)
		for _, word := range words {
			if !strings.Contains(result.Stdout, word) {
				return fmt.Errorf("want %q in: %s", word, result)
			}
		}
		return Want(result.Code == code, "want exit %d, got %s", code, result)
	})
}

func TestWithoutResizesAPoolIsKeptAndSaysWhyStartsAreCold(t *testing.T) {
	stack := configure(t, `{name: small, image: "busybox:1.37", pool: {size: 1, resources: {cpu: 10m}}}`, "")
	stack.AwaitPool(t, "small", 1)
	member := stack.ReplicaSets(t, "sbx-pool=true")[0]

	stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "small"}`).Is(t, http.StatusCreated)
	stack.Send(Stub("box", "template=small"), "create").OK(t)
	awaitPod(t, stack, "box")
	const cause = "the cluster cannot resize pods, which needs Kubernetes 1.33"
	Contains(t, status(stack, Sandboxes+"/box").OK(t), "ready", "cold: the pool's members cannot be resized: "+cause)
	awaitStatus(t, stack, 1, "a request started cold", cause, "remove pool.resources")
	if after := stack.ReplicaSet(t, member.Name); after.Generation != member.Generation {
		t.Error("the member was written to")
	}

	stack.Kubectl("annotate", "rs/box", apis.RequestCPU+"=300m").OK(t)
	stack.Event(t, Sandboxes, "SandboxTrouble", cause)
}

func TestAListOutlastsItsVersion(t *testing.T) {
	stack := configure(t, plain, "")
	for _, name := range []string{"a", "b", "c"} {
		stack.Send(Stub(name, "template=plain"), "create").OK(t)
	}
	replicaSets := stack.AppsV1().ReplicaSets(Sandboxes)
	options := metav1.ListOptions{Limit: 1, LabelSelector: "sbx-template=plain"}
	var names []string
	err := (&kube.Cluster{Interface: stack}).EachReplicaSet(t.Context(), Sandboxes, options, func(rs *appsv1.ReplicaSet) {
		names = append(names, rs.Name)
		if len(names) > 1 {
			return
		}
		// Once a later list has expired, so has the one that is being read.
		later, err := replicaSets.List(t.Context(), options)
		Must(t, err)
		Eventually(t, func() error {
			_, err := replicaSets.List(t.Context(), metav1.ListOptions{Limit: 1, Continue: later.Continue})
			return Want(apierrors.IsResourceExpired(err), "the list has not expired: %v", err)
		})
	})
	if got := fmt.Sprint(names, err); got != "[a b c] <nil>" {
		t.Errorf("got %s", got)
	}
}

func TestTheInitContainerCanMeetALimitRangesMinimum(t *testing.T) {
	stack := configure(t, plain, "")
	const limits = `# Older kubectl takes text that starts with a brace for JSON.
{apiVersion: v1, kind: LimitRange, metadata: {name: least},
  spec: {limits: [{type: Container, min: {cpu: 50m, memory: 64Mi}}]}}`
	stack.Send(limits, "create").OK(t)
	defer stack.Kubectl("delete", "limitrange", "least")
	Eventually(t, func() error {
		result := stack.Kubectl("run", "probe", "--image=x", "--dry-run=server", "-o", "yaml")
		return Want(strings.Contains(result.Stdout, "LimitRanger"), "the limits are not in force: %s", result)
	})
	stack.Send(Stub("refused", "template=plain", "envd=builtin"), "create").OK(t)
	awaitStatus(t, stack, 1, "sandboxes/refused", "minimum cpu usage", "sandboxInit")
	status(stack, "rs/refused", "-n", Sandboxes).Refused(t, "not ready", "minimum cpu usage", "sandboxInit")

	configure(t, plain, "sandboxInit: {cpu: 50m, memory: 64Mi}")
	stack.Send(Stub("admitted", "template=plain", "envd=builtin"), "create").OK(t)
	awaitPod(t, stack, "admitted")
}

func TestStatusNamesAStuckSandboxAndAServerThatIsDown(t *testing.T) {
	stack := configure(t, plain, "")
	awaitStatus(t, stack, 0)
	stack.Send(Stub("stuck", "image="+AbsentImage), "create").OK(t)
	awaitStatus(t, stack, 1, "sandboxes/stuck: ErrImagePull", "check the image's name")
	stack.Kubectl("delete", "rs/stuck").OK(t)
	awaitStatus(t, stack, 0)

	stack.Restart(t, func() {
		status(stack).Refused(t, "no replica leads", "kubectl get pods -n "+System)
		stack.Kubectl("scale", "-n", System, "deployment/helm-sandbox", "--replicas=0").OK(t)
		defer stack.Kubectl("scale", "-n", System, "deployment/helm-sandbox", "--replicas=2")
		status(stack, "-o", "json").Refused(t, `"subject": "the server"`, "0 replicas", "replicaCount")
		stack.Run("", "helm-sandbox", "status").OK(t)
	})
	awaitStatus(t, stack, 0)
	status(stack, "default/absent").Refused(t, "reading sandbox default/absent", "not found", "with -n")
}

func TestACreateOutlastsAFailedPull(t *testing.T) {
	stack := configure(t, `{name: slow, image: "`+SlowRegistryImage+`"}`, "")
	stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "slow"}`).Is(t, http.StatusCreated)
}

func TestOnlyAnImpatientCreateGivesUpOnANode(t *testing.T) {
	stack := configure(t, plain, "")
	stack.Restart(t, func() { stack.Server.Options.StartPatience /= 50 })
	defer stack.Restart(t, func() { stack.Server.Options.StartPatience *= 50 })
	uncordon := stack.Cordon(t)
	patient := make(chan Answer)
	go func() { patient <- stack.API.Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "plain"}`) }()
	for range 2 {
		Eventually(t, func() error {
			answer := stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "plain"}`)
			isExplained := answer.Status == http.StatusServiceUnavailable && strings.Contains(answer.Body, "is cordoned")
			return Want(isExplained, "got %d: %s", answer.Status, answer.Body)
		})
	}
	uncordon()
	(<-patient).Is(t, http.StatusOK)
}
