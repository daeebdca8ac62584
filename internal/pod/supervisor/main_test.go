package supervisor

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
)

// addressVariable makes the test binary act as sandbox-init, with its readiness probe at the variable's address.
// The supervisor reaps every child of its process, so it cannot run in the same process as the tests.
const addressVariable = "TEST_SUPERVISOR_ADDRESS"

// The other endpoints, for a plan with a daemon.
const (
	daemonAddressVariable = "TEST_DAEMON_ADDRESS"
	keysDirVariable       = "TEST_KEYS_DIR"
	rootVariable          = "TEST_ROOT"
)

func TestMain(m *testing.M) {
	if address := os.Getenv(addressVariable); address != "" {
		os.Exit(execute(os.Args[1:], endpoints{
			readyAddress:  address,
			daemonAddress: os.Getenv(daemonAddressVariable),
			keysDir:       os.Getenv(keysDirVariable),
			root:          os.Getenv(rootVariable),
		}))
	}
	os.Exit(m.Run())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	var config net.ListenConfig
	listener, err := config.Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// program is a running sandbox-init.
type program struct {
	cmd *exec.Cmd
	// output is its stdout and stderr.
	output *bufio.Reader
}

func startProgram(t *testing.T, address string, plan apis.InitPlan, args ...string) *program {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	planJSON, err := json.Marshal(plan)
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, self, args...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.Env = append(os.Environ(),
		addressVariable+"="+address, apis.InitPlanVariable+"="+string(planJSON), "KEPT=outer", "REPLACED=outer")
	output, err := cmd.StdoutPipe()
	must(t, err)
	cmd.Stderr = cmd.Stdout
	must(t, cmd.Start())
	return &program{cmd: cmd, output: bufio.NewReader(output)}
}

func (p *program) wantLine(t *testing.T, want string) {
	t.Helper()
	got, err := p.output.ReadString('\n')
	if got != want+"\n" {
		t.Fatalf("got the line %q and %v, want %q", got, err, want)
	}
}

func (p *program) wantExit(t *testing.T, code int, text string) {
	t.Helper()
	output, err := io.ReadAll(p.output)
	must(t, err)
	err = p.cmd.Wait()
	if p.cmd.ProcessState.ExitCode() != code || !strings.Contains(string(output), text) {
		t.Errorf("want exit %d and %q, got %v and:\n%s", code, text, err, output)
	}
}

func shell(script string) apis.Process {
	return apis.Process{Name: "p", Command: []string{"sh", "-c", script}}
}

func planOf(processes ...apis.Process) apis.InitPlan {
	return apis.InitPlan{Processes: processes}
}

func execProbe(script string) *apis.Probe {
	return &apis.Probe{Exec: &apis.ExecProbe{Command: []string{"sh", "-c", script}}, FailureThreshold: 1}
}

func TestTheContainerEndsWithItsFirstProcessToFail(t *testing.T) {
	t.Parallel()
	probed := func(probes apis.Probes) apis.Process {
		process := shell("exec sleep 99")
		process.EnvVars = map[string]string{"CODE": "5"}
		process.Probes = probes
		return process
	}
	for _, tc := range []struct {
		name    string
		process apis.Process
		command []string
		code    int
		output  string
	}{
		{"its exit code is kept", shell("exit 7"), nil, 7, "sandbox-init: p ended with code 7\n"},
		{"a clean exit is a failure", shell("printf last >&2"), nil, 1, "[p] last\n"},
		{"a signal gives 128 and its number", shell("kill -KILL $$"), nil, 137, "p ended with code 137"},
		{"the command may end well", shell("exec sleep 99"), []string{"echo", "done"}, 0, "done\n"},
		{"the command may fail", shell("exec sleep 99"), []string{"sh", "-c", "exit 3"}, 3, ""},
		{"the command is missing", shell("exec sleep 99"), []string{"/absent"}, 1, "starting /absent: /absent: no such"},
		{
			name:    "a process has its own PATH",
			process: apis.Process{Name: "p", Command: []string{"sh"}, EnvVars: map[string]string{"PATH": "/absent"}},
			code:    1,
			output:  `starting p: "sh" is not in PATH`,
		},
		{
			name:    "its folder is missing",
			process: apis.Process{Name: "p", Command: []string{"sh"}, Cwd: "/absent"},
			code:    1,
			output:  "starting p: its cwd: ",
		},
		{
			name:    "the startup probe comes first",
			process: probed(apis.Probes{Startup: execProbe("exit $CODE"), Liveness: execProbe("exit 1")}),
			code:    1,
			output:  "the startup probe of p failed: exit code 5",
		},
		{
			name:    "the liveness probe follows it",
			process: probed(apis.Probes{Startup: execProbe("exit 0"), Liveness: execProbe("exit $CODE")}),
			code:    1,
			output:  "the liveness probe of p failed: exit code 5",
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			args := append([]string{"run"}, tc.command...)
			startProgram(t, "127.0.0.1:0", planOf(tc.process), args...).wantExit(t, tc.code, tc.output)
		})
	}
}

func TestAProcessHasItsFolderAndVariablesButNotThePlan(t *testing.T) {
	process := shell(`echo "$PWD $KEPT $REPLACED [$SANDBOX_INIT]"`)
	process.Cwd = "/"
	process.EnvVars = map[string]string{"REPLACED": "inner"}
	startProgram(t, "127.0.0.1:0", planOf(process), "run").wantExit(t, 1, "[p] / outer inner []\n")
}

func TestSignalsArePassedOnAndTermEndsTheContainerCleanly(t *testing.T) {
	// The shell starts no other process, because a signal could arrive while it forks.
	script := `trap 'echo usr1' USR1; trap 'echo term; exit 9' TERM; echo started; while :; do :; done`
	p := startProgram(t, "127.0.0.1:0", planOf(shell(script)), "run")
	p.wantLine(t, "[p] started")
	must(t, p.cmd.Process.Signal(syscall.SIGUSR1))
	p.wantLine(t, "[p] usr1")
	must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.wantExit(t, 0, "[p] term\n")
}

// awaitReadiness polls the readiness probe until it answers with a status and a body.
func awaitReadiness(t *testing.T, address string, status int, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+address, nil)
	must(t, err)
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			continue
		}
		got, err := io.ReadAll(response.Body)
		must(t, err)
		must(t, response.Body.Close())
		if response.StatusCode == status && string(got) == body {
			return
		}
	}
	t.Fatalf("the probe never answered %d %q", status, body)
}

func TestTheContainerIsReadyOnceEveryProbePasses(t *testing.T) {
	t.Parallel()
	listener := listen(t)
	address := listener.Addr().String()
	must(t, listener.Close())
	marker := filepath.Join(t.TempDir(), "ready")
	process := shell("exec sleep 99")
	process.Probes.Readiness = &apis.Probe{Process: &struct{}{}}
	plan := planOf(process)
	plan.Readiness = execProbe("test -e '" + marker + "'")

	p := startProgram(t, address, plan, "run")
	awaitReadiness(t, address, http.StatusServiceUnavailable, "the container is not ready\n")
	must(t, os.WriteFile(marker, nil, 0o600))
	awaitReadiness(t, address, http.StatusOK, "")
	must(t, p.cmd.Process.Signal(syscall.SIGINT))
	p.wantExit(t, 0, "")
}

func TestATakenReadinessPortEndsTheContainer(t *testing.T) {
	startProgram(t, listen(t).Addr().String(), planOf(), "run").wantExit(t, 1, "address already in use")
}

func TestInstallLeavesAProgramThatCanBeRun(t *testing.T) {
	dir := t.TempDir()
	if result := dispatch([]string{"install", dir}, endpoints{}); result != (outcome{}) {
		t.Fatalf("got %v", result)
	}
	if _, err := exec.LookPath(filepath.Join(dir, "sandbox-init")); err != nil {
		t.Error(err)
	}
}

func TestAWrongCallIsRefusedBeforeAnythingStarts(t *testing.T) {
	t.Setenv(apis.InitPlanVariable, "{")
	for _, tc := range []struct {
		args []string
		code int
		want string
	}{
		{nil, 2, "usage: "},
		{[]string{"install"}, 2, "usage: "},
		{[]string{"install", filepath.Join(t.TempDir(), "absent")}, 1, "no such file"},
		{[]string{"run"}, 1, "reading SANDBOX_INIT: "},
	} {
		got := dispatch(tc.args, endpoints{})
		if got.code != tc.code || got.err == nil || !strings.Contains(got.err.Error(), tc.want) {
			t.Errorf("%q: got %v", tc.args, got)
		}
	}
}
