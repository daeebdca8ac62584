package envd_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
	. "helm-sandbox/test/harness"
)

// awkward holds what a shell, YAML or Kubernetes would change.
var awkward = map[string]string{"TEXT": "a 'b' \"c\" $(TEXT) $$ `d`\n\té\\", "with.dot": "", "OWN": "the request's"}

func TestMain(m *testing.M) { Main(m) }

// configure makes a template the only one. Fields holds its further JSON fields.
func configure(t *testing.T, name string, mode apis.EnvdMode, fields string) *Stack {
	t.Helper()
	stack := SharedStack(t)
	const format = `{"name": %q, "image": "busybox:1.37", "envd": %q, "noStartupProbe": true, %s}`
	stack.Configure(t, map[string]string{apis.KeyTemplates: fmt.Sprintf(format, name, mode, fields)})
	return stack
}

// box is a sandbox's pod, and its token.
type box struct {
	pod   *corev1.Pod
	token string
}

func create(t *testing.T, stack *Stack, template string, variables map[string]string) box {
	t.Helper()
	body := manifest.JSON(manifest.Object{"templateID": template, "envVars": variables})
	answer := stack.API.Call(t, AnnKey, "POST /sandboxes", string(body)).Is(t, http.StatusCreated)
	pod := awaitPod(t, stack, Sandboxes, apis.LabelID+"="+answer.Text("sandboxID"))
	return box{pod: pod, token: answer.Text("envdAccessToken")}
}

// awaitPod waits until just one pod has some labels, and is ready.
func awaitPod(t *testing.T, stack *Stack, namespace, selector string) *corev1.Pod {
	t.Helper()
	var pods []corev1.Pod
	Eventually(t, func() error {
		pods = stack.Pods(t, namespace, selector)
		return Want(len(pods) == 1 && kube.IsReady(&pods[0]), "%s selects %d pods, or one that is not ready",
			selector, len(pods))
	})
	return &pods[0]
}

func awaitMember(t *testing.T, stack *Stack, template string) *corev1.Pod {
	t.Helper()
	stack.AwaitPool(t, template, 1)
	return awaitPod(t, stack, Sandboxes, apis.LabelPool+"=true,"+apis.LabelTemplate+"="+template)
}

// boxOf works out the token of a pod's sandbox from the signing secret as it is now.
func boxOf(t *testing.T, stack *Stack, pod *corev1.Pod) box {
	t.Helper()
	signer := &auth.Signer{Cluster: &kube.Cluster{Interface: stack}, Namespace: System, Name: apis.SigningSecretName}
	_, err := signer.Loop().Sync(t.Context())
	Must(t, err)
	return box{pod: pod, token: envd.Token(signer, metav1.GetControllerOf(pod).UID)}
}

// has asks the daemon directly, so that the forwarder cannot arm it on the way.
func (b box) has(t *testing.T, want map[string]string) error {
	answer, err := Endpoint(DaemonOf(b.pod)).Try(t, "", "GET /envs", "", apis.EnvdTokenHeader, b.token)
	if err != nil || answer.Status != http.StatusOK {
		return fmt.Errorf("the daemon answered %d (%w)", answer.Status, err)
	}
	var got map[string]string
	Must(t, json.Unmarshal([]byte(answer.Body), &got))
	for name, value := range want {
		if gotValue, ok := got[name]; !ok || gotValue != value {
			return fmt.Errorf("the daemon's variables differ in %s: %s", name, cmp.Diff(want, got))
		}
	}
	return nil
}

func refuses(t *testing.T, pod *corev1.Pod, token string) {
	t.Helper()
	answer, err := Endpoint(DaemonOf(pod)).Try(t, "", "GET /envs", "", apis.EnvdTokenHeader, token)
	Must(t, err)
	answer.Is(t, http.StatusUnauthorized)
}

func TestAClaimBringsTheTokenAndTheVariables(t *testing.T) {
	stack := configure(t, "warm", apis.EnvdBuiltin, `"envVars": {"OWN": "the template's"}, "pool": {"size": 1}`)
	member := awaitMember(t, stack, "warm")
	refuses(t, member, "")
	refuses(t, member, boxOf(t, stack, member).token)

	warm := create(t, stack, "warm", awkward)
	if warm.pod.UID != member.UID {
		t.Fatal("the sandbox started cold")
	}
	Must(t, warm.has(t, awkward))
	refuses(t, warm.pod, "")
	refuses(t, warm.pod, create(t, stack, "warm", nil).token)

	stack.RestartContainer(t, warm.pod)
	Eventually(t, func() error { return warm.has(t, awkward) })
	Eventually(t, func() error {
		lines := stack.Logs.Lines(string(audit.ArmSandbox), member.Name)
		return Want(len(lines) == 2, "%d lines, want one for each container", len(lines))
	})
	if log := stack.Logs.String(); strings.Contains(log, warm.token) || strings.Contains(log, "the request's") {
		t.Error("the log holds a secret")
	}
}

func TestAColdSandboxIsArmedBeforeTheReplyAndSoIsItsNextPod(t *testing.T) {
	stack := configure(t, "cold", apis.EnvdBuiltin, `"cmd": "serve"`)
	cold := create(t, stack, "cold", awkward)
	Must(t, cold.has(t, awkward))

	stack.Kubectl("delete", "pod", cold.pod.Name).OK(t)
	cold.pod = awaitPod(t, stack, Sandboxes, apis.LabelID+"="+cold.pod.Labels[apis.LabelID])
	Eventually(t, func() error { return cold.has(t, awkward) })

	stack.Restart(t, func() { stack.RestartContainer(t, cold.pod) })
	Eventually(t, func() error { return cold.has(t, awkward) })
}

func TestAWarmStubKeepsItsVariablesThroughARestart(t *testing.T) {
	stack := configure(t, "stubbed", apis.EnvdBuiltin, `"pool": {"size": 1}`)
	member := awaitMember(t, stack, "stubbed")
	_, err := stack.Create(t, "warm-stub", "template=stubbed", `env={"A": "1"}`)
	Must(t, err)
	stack.Event(t, Sandboxes, "WarmStart", "stubbed")
	stub := boxOf(t, stack, awaitPod(t, stack, Sandboxes, apis.LabelName+"=warm-stub"))
	if stub.pod.UID != member.UID {
		t.Fatal("the sandbox started cold")
	}
	Must(t, stub.has(t, map[string]string{"A": "1"}))
	stack.RestartContainer(t, stub.pod)
	Eventually(t, func() error { return stub.has(t, map[string]string{"A": "1"}) })
}

// The simulated node has no exec, so only the daemon can have run the command.
func TestTheDaemonRunsStartupCmdAndAgainAfterARestart(t *testing.T) {
	file := filepath.Join(t.TempDir(), "runs")
	pool := manifest.JSON(manifest.Object{"size": 1, "startupCmd": `test -n "$WORD" && echo "$WORD" >>` + file})
	stack := configure(t, "started", apis.EnvdBuiltin, `"pool": `+string(pool))
	awaitMember(t, stack, "started")
	warm := create(t, stack, "started", map[string]string{"WORD": "it's"})
	if got := Read(t, file); got != "it's\n" {
		t.Fatalf("the command wrote %q", got)
	}
	stack.RestartContainer(t, warm.pod)
	Eventually(t, func() error {
		got, err := os.ReadFile(file)
		return Want(string(got) == "it's\nit's\n", "the command wrote %q (%v)", got, err)
	})

	member := awaitMember(t, stack, "started")
	failed := create(t, stack, "started", nil)
	if failed.pod.UID == member.UID {
		t.Error("the sandbox got a member whose startupCmd failed")
	}
	stack.Event(t, Sandboxes, "ColdStart", "exit code 1")
}

func TestAnImagesOwnDaemonIsInitialised(t *testing.T) {
	const fields = `"user": "ann", "workdir": "/work", "envVars": {"OWN": "1"}, "pool": {"size": 1}`
	stack := configure(t, "own", apis.EnvdExternal, fields)
	member := awaitMember(t, stack, "own")
	want := map[string]string{"OWN": "1", "USER": "ann", "PWD": "/work"}

	warm := create(t, stack, "own", nil)
	if warm.pod.UID != member.UID {
		t.Fatal("the sandbox started cold")
	}
	Must(t, warm.has(t, want))
	refuses(t, warm.pod, "")
	stack.RestartContainer(t, warm.pod)
	Eventually(t, func() error { return warm.has(t, want) })

	variables := map[string]string{"TEXT": awkward["TEXT"]}
	Must(t, create(t, stack, "own", variables).has(t, variables))
}

func initialiseAsStranger(t *testing.T, pod *corev1.Pod) {
	t.Helper()
	answer, err := Endpoint(DaemonOf(pod)).Try(t, "", "POST /init", `{"accessToken": "stranger"}`)
	Must(t, err)
	answer.Is(t, http.StatusNoContent)
}

func TestADaemonThatSomeoneElseInitialisedIsNotHandedOut(t *testing.T) {
	stack := configure(t, "taken", apis.EnvdExternal, `"pool": {"size": 1}`)
	member := awaitMember(t, stack, "taken")
	initialiseAsStranger(t, member)
	sandbox := create(t, stack, "taken", nil)
	if sandbox.pod.UID == member.UID {
		t.Fatal("the sandbox got the stranger's member")
	}
	refuses(t, sandbox.pod, "stranger")
	Eventually(t, func() error {
		left := stack.ReplicaSets(t, apis.LabelID+"="+member.Labels[apis.LabelID])
		return Want(len(left) == 0, "the member is still there")
	})

	stack.Restart(t, func() {
		stack.RestartContainer(t, sandbox.pod)
		initialiseAsStranger(t, sandbox.pod)
	})
	stack.Event(t, Sandboxes, "ArmingFailed", sandbox.pod.Name+": it was already initialised")
}

func publicKeys(t *testing.T, stack *Stack, namespace string) string {
	keys, err := stack.CoreV1().ConfigMaps(namespace).Get(t.Context(), apis.PublicKeysName, metav1.GetOptions{})
	if err != nil {
		return ""
	}
	return keys.Data[apis.KeyPublicKeys]
}

func TestThePublicKeysAreRepaired(t *testing.T) {
	stack := SharedStack(t)
	var want string
	Eventually(t, func() error {
		want = publicKeys(t, stack, Sandboxes)
		return Want(want != "", "there are no keys")
	})
	for _, damage := range [][]string{
		{"delete", "configmap", apis.PublicKeysName},
		{"patch", "configmap", apis.PublicKeysName, "-p", `{"data": {"keys": "mine"}}`},
	} {
		stack.Kubectl(damage...).OK(t)
		Eventually(t, func() error { return Want(publicKeys(t, stack, Sandboxes) == want, "not repaired") })
	}
}

func TestANewSigningSecretReachesEveryDaemonInEveryNamespace(t *testing.T) {
	const elsewhere = "elsewhere"
	stack := configure(t, "rotated", apis.EnvdBuiltin, `"cmd": "serve"`)
	stack.Kubectl("create", "namespace", elsewhere).OK(t)
	stack.Send(Stub("far", "template=rotated"), "create", "-n", elsewhere).OK(t)
	far := boxOf(t, stack, awaitPod(t, stack, elsewhere, apis.LabelName+"=far"))
	oldKeys := publicKeys(t, stack, elsewhere)
	if oldKeys == "" {
		t.Fatal("the pod started before its namespace had the keys")
	}
	Eventually(t, func() error { return far.has(t, nil) })
	near := create(t, stack, "rotated", awkward)

	const patch = `{"stringData": {"secret": "new"}}`
	stack.Kubectl("patch", "-n", System, "secret", apis.SigningSecretName, "-p", patch).OK(t)
	Eventually(t, func() error { return boxOf(t, stack, far.pod).has(t, nil) })
	Eventually(t, func() error { return boxOf(t, stack, near.pod).has(t, awkward) })
	refuses(t, far.pod, far.token)
	refuses(t, near.pod, near.token)
	stack.Event(t, Sandboxes, "VariablesLost", "another signing secret")
	Eventually(t, func() error {
		keys := publicKeys(t, stack, elsewhere)
		return Want(!strings.Contains(keys, oldKeys) && keys == publicKeys(t, stack, Sandboxes), "the keys are %q", keys)
	})
}
