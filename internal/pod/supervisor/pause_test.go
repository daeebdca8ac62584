package supervisor

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/checkpoint"
	"helm-sandbox/internal/pod/reaper"
)

func (p daemonPod) order(t *testing.T, action string) apis.DaemonState {
	t.Helper()
	return p.call(t, action, struct{}{}, nil)
}

// restore gives the daemon a layer that holds the file "word".
func (p daemonPod) restore(t *testing.T, word string) {
	t.Helper()
	source := t.TempDir()
	must(t, os.WriteFile(filepath.Join(source, "word"), []byte(word), 0o644))
	var layer bytes.Buffer
	must(t, checkpoint.Write(t.Context(), &layer, checkpoint.Options{Root: source}))
	request := apis.RestoreRequest{Digest: "sha256:" + apis.ControlDigest(layer.Bytes()), Size: int64(layer.Len())}
	p.call(t, apis.ActionRestore, request, layer.Bytes())
}

// newReadingPod has a process that prints the file "word" when it starts.
func newReadingPod(t *testing.T) daemonPod {
	t.Helper()
	process := shell(`echo "word: $(cat word 2>&-)"; exec sleep 99`)
	process.Cwd = t.TempDir()
	t.Setenv(rootVariable, process.Cwd)
	return newDaemonPod(t, process)
}

func TestARestoreStartsTheCommandsAfresh(t *testing.T) {
	pod, readyAddress := newReadingPod(t), freeAddress(t)
	p := startProgram(t, readyAddress, pod.plan, "run", "sleep", "99")
	p.wantLine(t, "[p] word: ")
	pod.restore(t, "restored")
	p.wantLine(t, "[p] word: restored")
	awaitReadiness(t, readyAddress, http.StatusOK, "")
	must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.wantExit(t, 0, "")
}

func TestARestoreDoesNotWaitForAThaw(t *testing.T) {
	pod := newReadingPod(t)
	p := startProgram(t, "127.0.0.1:0", pod.plan, "run")
	p.wantLine(t, "[p] word: ")
	pod.order(t, apis.ActionFreeze)
	pod.restore(t, "restored")
	pod.order(t, apis.ActionThaw)
	p.wantLine(t, "[p] word: restored")
	must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.wantExit(t, 0, "")
}

func TestAContainerThatIsHeldBackStartsAtItsArmingAndNotAtItsRestore(t *testing.T) {
	pod, readyAddress := newReadingPod(t), freeAddress(t)
	t.Setenv(apis.InitAwaitVariable, "true")
	p := startProgram(t, readyAddress, pod.plan, "run")
	pod.restore(t, "restored")
	awaitReadiness(t, readyAddress, http.StatusServiceUnavailable, errHeldBack.Error()+"\n")
	awaitReadiness(t, readyAddress+apis.InitLivenessPath, http.StatusOK, "")
	pod.arm(t, nil)
	p.wantLine(t, "[p] word: restored")
	must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.wantExit(t, 0, "")
}

func TestAMemberThatAwaitsItsFilesStartsAtItsRestore(t *testing.T) {
	pod, readyAddress := newReadingPod(t), freeAddress(t)
	t.Setenv(apis.InitAwaitVariable, apis.AwaitFiles)
	p := startProgram(t, readyAddress, pod.plan, "run")
	awaitReadiness(t, readyAddress, http.StatusServiceUnavailable, errHeldBack.Error()+"\n")
	pod.restore(t, "restored")
	p.wantLine(t, "[p] word: restored")
	awaitReadiness(t, readyAddress, http.StatusOK, "")
	pod.arm(t, nil)
	must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.wantExit(t, 0, "")
}

func TestTheKubeletsProbesPassWhileTheSandboxIsFrozen(t *testing.T) {
	pod, address := newDaemonPod(t), freeAddress(t)
	started := filepath.Join(t.TempDir(), "started")
	pod.plan.Startup, pod.plan.Liveness = execProbe("test -e '"+started+"'"), execProbe("exit 2")
	p := startProgram(t, address, pod.plan, "run")
	awaitReadiness(t, address+apis.InitStartupPath, http.StatusServiceUnavailable, "exit code 1\n")
	awaitReadiness(t, address+apis.InitLivenessPath, http.StatusServiceUnavailable, "exit code 2\n")

	pod.order(t, apis.ActionFreeze)
	awaitReadiness(t, address+apis.InitLivenessPath, http.StatusOK, "")
	awaitReadiness(t, address+apis.InitStartupPath, http.StatusOK, "")
	pod.order(t, apis.ActionThaw)

	// The kubelet now takes the container for started, which it is not.
	awaitReadiness(t, address, http.StatusServiceUnavailable, "exit code 1\n")
	must(t, os.WriteFile(started, nil, 0o600))
	awaitReadiness(t, address, http.StatusOK, "")
	awaitReadiness(t, address+apis.InitLivenessPath, http.StatusServiceUnavailable, "exit code 2\n")
	must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.wantExit(t, 0, "")
}

func TestAProcessIsNotProbedWhileItIsFrozen(t *testing.T) {
	probe, requests := scriptedProbe(t, 1, 500)
	rounds := 0
	p := &prober{
		process:   apis.Process{Probes: apis.Probes{Liveness: probe}},
		reaper:    &reaper.Reaper{},
		isRetired: func() bool { rounds++; return rounds > 5 },
		fail:      func(err error) { t.Error(err) },
	}
	must(t, p.reaper.Freeze(t.Context()))
	p.watchLiveness()
	if requests.Load() != 0 {
		t.Errorf("it was probed %d times", requests.Load())
	}
}

func TestTheShutdownWaitsForTheRelease(t *testing.T) {
	await := apis.ArmRequest{Token: testToken, AwaitRelease: true}
	terminate := func(t *testing.T, p *program) { must(t, p.cmd.Process.Signal(syscall.SIGTERM)) }
	for name, steps := range map[string]func(*testing.T, daemonPod, *program){
		"the release comes last": func(t *testing.T, pod daemonPod, p *program) {
			pod.call(t, apis.ActionArm, await, nil)
			terminate(t, p)
			for !pod.order(t, apis.ActionState).Terminating {
				time.Sleep(time.Millisecond)
			}
			if !pod.order(t, apis.ActionThaw).Frozen {
				t.Error("the sandbox is not frozen")
			}
			pod.order(t, apis.ActionRelease)
		},
		"the release comes first": func(t *testing.T, pod daemonPod, p *program) {
			pod.call(t, apis.ActionArm, await, nil)
			pod.order(t, apis.ActionRelease)
			terminate(t, p)
		},
		"a frozen sandbox that awaits none is thawed": func(t *testing.T, pod daemonPod, p *program) {
			pod.arm(t, nil)
			pod.order(t, apis.ActionFreeze)
			terminate(t, p)
		},
	} {
		t.Run(name, func(t *testing.T) {
			pod := newDaemonPod(t, shell(`trap 'echo term; exit' TERM; echo started; while :; do :; done`))
			p := startProgram(t, "127.0.0.1:0", pod.plan, "run")
			p.wantLine(t, "[p] started")
			steps(t, pod, p)
			p.wantExit(t, 0, "[p] term\n")
		})
	}
}

func TestAContainerThatAwaitsItsReleaseIsNotReady(t *testing.T) {
	pod, address := newDaemonPod(t), freeAddress(t)
	p := startProgram(t, address, pod.plan, "run")
	awaitReadiness(t, address, http.StatusOK, "")
	pod.call(t, apis.ActionArm, apis.ArmRequest{Token: testToken, AwaitRelease: true}, nil)
	must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	awaitReadiness(t, address, http.StatusServiceUnavailable, "the container is shutting down\n")
	pod.order(t, apis.ActionRelease)
	p.wantExit(t, 0, "")
}
