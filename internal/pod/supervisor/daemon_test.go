package supervisor

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/apis/envd/processpb"
)

const (
	testPodUID = "pod-uid"
	testToken  = "token"
)

// daemonPod is the environment of a sandbox-init that serves commands.
type daemonPod struct {
	address string
	key     ed25519.PrivateKey
	plan    apis.InitPlan
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener := listen(t)
	must(t, listener.Close())
	return listener.Addr().String()
}

func newDaemonPod(t *testing.T, processes ...apis.Process) daemonPod {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	keysDir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(keysDir, "keys"), []byte(base64.StdEncoding.EncodeToString(public)), 0o644))
	pod := daemonPod{address: freeAddress(t), key: private, plan: planOf(processes...)}
	// Naming the tests' own user keeps the daemon from making /home/user on this machine.
	pod.plan.Envd = &apis.EnvdPlan{User: strconv.Itoa(os.Getuid()), Workdir: t.TempDir()}
	t.Setenv(daemonAddressVariable, pod.address)
	t.Setenv(keysDirVariable, keysDir)
	t.Setenv(apis.InitPodUIDVariable, testPodUID)
	return pod
}

func (p daemonPod) control(t *testing.T, path string, header http.Header, body []byte, reply any) {
	t.Helper()
	url := "http://" + p.address + path
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, bytes.NewReader(body))
	must(t, err)
	request.Header = header
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	must(t, json.NewDecoder(response.Body).Decode(reply))
}

// call does what the server does, once the daemon listens. The layer is for a restore.
func (p daemonPod) call(t *testing.T, action string, request any, layer []byte) (state apis.DaemonState) {
	t.Helper()
	awaitReadiness(t, p.address+apis.EnvdHealthPath, http.StatusNoContent, "")
	var hello apis.HelloReply
	p.control(t, apis.ControlHelloPath, http.Header{}, []byte("{}"), &hello)
	body, err := json.Marshal(request)
	must(t, err)
	call := apis.ControlCall{PodUID: testPodUID, Nonce: hello.Nonce, Action: action, Digest: apis.ControlDigest(body)}
	header := http.Header{
		apis.ControlNonceHeader:     {call.Nonce},
		apis.ControlDigestHeader:    {call.Digest},
		apis.ControlSignatureHeader: {base64.StdEncoding.EncodeToString(ed25519.Sign(p.key, call.Message()))},
	}
	if layer != nil {
		header.Set(apis.ControlRequestHeader, base64.StdEncoding.EncodeToString(body))
		body = layer
	}
	p.control(t, apis.ControlPrefix+action, header, body, &state)
	return state
}

func (p daemonPod) arm(t *testing.T, variables map[string]string) {
	t.Helper()
	p.call(t, apis.ActionArm, apis.ArmRequest{Token: testToken, Variables: variables}, nil)
}

// run returns the output and the exit code of a shell line.
func (p daemonPod) run(t *testing.T, line string) (string, int32) {
	t.Helper()
	config := &processpb.ProcessConfig{Cmd: "sh", Args: []string{"-c", line}}
	request := connect.NewRequest(&processpb.StartRequest{Process: config})
	request.Header().Set(apis.EnvdTokenHeader, testToken)
	stream, err := processpb.NewProcessClient(http.DefaultClient, "http://"+p.address).Start(t.Context(), request)
	must(t, err)
	defer stream.Close()
	var output strings.Builder
	var code int32
	for stream.Receive() {
		output.Write(stream.Msg().GetEvent().GetData().GetStdout())
		code = stream.Msg().GetEvent().GetEnd().GetExitCode()
	}
	must(t, stream.Err())
	return output.String(), code
}

func TestAnIdleDaemonIsReadyAndRunsCommandsOnceArmed(t *testing.T) {
	pod := newDaemonPod(t)
	readyAddress := freeAddress(t)
	p := startProgram(t, readyAddress, pod.plan, "run")
	awaitReadiness(t, readyAddress, http.StatusOK, "")
	pod.arm(t, map[string]string{"REPLACED": "armed"})

	output, code := pod.run(t, `echo "$PWD $KEPT $REPLACED [$SANDBOX_INIT$SANDBOX_INIT_POD_UID]"; exit 3`)
	if want := pod.plan.Envd.Workdir + " outer armed []\n"; output != want || code != 3 {
		t.Errorf("got %q and %d, want %q and 3", output, code, want)
	}
	must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.wantExit(t, 0, "")
}

func TestChildrenThatAreHeldBackGetTheVariablesOfTheArming(t *testing.T) {
	process := shell(`echo "$SECRET $OWN"; touch "$STARTED"; exec sleep 99`)
	process.EnvVars = map[string]string{"OWN": "own"}
	pod := newDaemonPod(t, process)
	t.Setenv(apis.InitAwaitVariable, "true")
	const line = `until [ -e "$STARTED" ]; do sleep 0.01; done; [ "$SECRET$SANDBOX_INIT_AWAIT $0" = 's s$(OTHER)' ]`
	p := startProgram(t, "127.0.0.1:0", pod.plan, "run", "sh", "-c", line, "$(SECRET)$(OTHER)")
	pod.arm(t, map[string]string{"SECRET": "s", "OWN": "armed", "STARTED": filepath.Join(t.TempDir(), "started")})
	p.wantExit(t, 0, "[p] s own\n")
}

func TestTheContainerFailsIfTheDaemonsPortIsTaken(t *testing.T) {
	pod := newDaemonPod(t)
	t.Setenv(daemonAddressVariable, listen(t).Addr().String())
	startProgram(t, "127.0.0.1:0", pod.plan, "run").wantExit(t, 1, "set envd to external")
}
