package process

import (
	"context"
	"strings"
	"testing"
	"time"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/proto"

	"helm-sandbox/internal/apis/envd/processpb"
)

func TestAProcessOutlivesItsStreamAndCanBeFollowedByMany(t *testing.T) {
	s := newSandbox(t)
	request := shell("read line; echo $line")
	request.Tag = new("echo")
	ctx, disconnect := context.WithCancel(t.Context())
	pid := s.startCall(ctx, connect.NewRequest(request)).pid
	disconnect()

	want := &processpb.ProcessInfo{Config: request.GetProcess(), Pid: pid, Tag: request.Tag}
	if got := s.list(); len(got) != 1 || !proto.Equal(got[0], want) {
		t.Errorf("the list is %v, want %v", got, want)
	}
	first, second := s.attach(t.Context(), byPID(pid)), s.attach(t.Context(), byTag("echo"))
	must(t, s.send(t.Context(), pid, toStdin("hello\n")))
	first.wantStdout("hello\n")
	second.wantStdout("hello\n")
	if got := s.list(); len(got) != 0 {
		t.Errorf("after the end, the list is %v", got)
	}
}

func TestAProcessThatIsNotRunningIsNotFound(t *testing.T) {
	s := newSandbox(t)
	s.start(shell("cat"))
	pid := s.start(shell("true")).wait().pid
	for _, err := range []error{
		s.attach(t.Context(), byPID(pid)).err,
		s.attach(t.Context(), byTag("")).err,
		s.send(t.Context(), pid, toStdin("a")),
		s.closeStdin(pid),
		s.signal(byPID(pid), processpb.Signal_SIGNAL_SIGKILL),
		s.resize(pid, terminal(1, 1)),
	} {
		wantCode(t, err, connect.CodeNotFound, "not found")
	}
	wantCode(t, s.attach(t.Context(), nil).err, connect.CodeInvalidArgument, "its pid or its tag")
}

func TestAKillTakesTheProcesssChildrenAndJobs(t *testing.T) {
	for name, options := range map[string]string{"in its group": "", "in a group of their own": "set -m; "} {
		t.Run(name, func(t *testing.T) {
			s := newSandbox(t)
			request := shell(options + `trap '' HUP; sleep 99 & echo $!; wait`)
			request.Pty = terminal(80, 24)
			h := s.start(request)
			h.awaitOutput("\n")
			must(t, s.signal(byPID(h.pid), processpb.Signal_SIGNAL_SIGKILL))
			awaitDeath(t, strings.TrimSpace(h.stdout.String()))
			if h.wait(); h.end.GetStatus() != "signal: killed" {
				t.Errorf("the end is %v", h.end)
			}
		})
	}
}

func TestAProcessCanHandleTerm(t *testing.T) {
	s := newSandbox(t)
	h := s.start(shell(`trap 'echo bye; exit' TERM; echo ready; while :; do :; done`))
	h.awaitOutput("ready")
	wantCode(t, s.signal(byPID(h.pid), 0), connect.CodeInvalidArgument, "SIGTERM or SIGKILL")
	must(t, s.signal(byPID(h.pid), processpb.Signal_SIGNAL_SIGTERM))
	h.wantStdout("ready\nbye\n")
}

func TestAProcessIsKilledAtItsDeadline(t *testing.T) {
	s := newSandbox(t)
	request := connect.NewRequest(shell("sleep 99"))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	h := s.startCall(deadlineOnly{ctx}, request)
	must(t, h.err)
	wantCode(t, h.wait().err, connect.CodeDeadlineExceeded, "")
	awaitDeath(t, h.pidText())
}

// deadlineOnly tells its deadline but never ends, which leaves it to the daemon to end the call.
type deadlineOnly struct{ context.Context }

func (deadlineOnly) Done() <-chan struct{} { return nil }
func (deadlineOnly) Err() error            { return nil }

func TestATerminalHasItsSizeAndItsControlKeys(t *testing.T) {
	s := newSandbox(t)
	request := shell(`stty size; read line; stty size; exec cat`)
	request.Pty = terminal(80, 24)
	h := s.start(request)
	h.awaitOutput("24 80")
	must(t, s.resize(h.pid, terminal(100, 30)))
	must(t, s.resize(h.pid, nil))
	must(t, s.send(t.Context(), h.pid, toTerminal("\n")))
	h.awaitOutput("30 100")
	must(t, s.send(t.Context(), h.pid, toTerminal("again\n")))
	h.awaitOutput("again\r\nagain")
	must(t, s.send(t.Context(), h.pid, toTerminal("\x03")))
	if h.wait(); h.end.GetStatus() != "signal: interrupt" {
		t.Errorf("after Ctrl+C, the end is %v", h.end)
	}
}

func TestProcessesAndReadersAreBounded(t *testing.T) {
	s := newSandbox(t)
	pid := s.start(shell("exec cat")).pid
	ctx, disconnect := context.WithCancel(t.Context())
	for range maxReaders - 1 {
		must(t, s.attach(ctx, byPID(pid)).err)
	}
	wantCode(t, s.attach(ctx, byPID(pid)).err, connect.CodeResourceExhausted, "disconnect one")
	disconnect()
	eventually(t, "there is room for a reader", func() bool { return s.attach(t.Context(), byPID(pid)).err == nil })

	cat := &processpb.StartRequest{Process: &processpb.ProcessConfig{Cmd: "cat"}}
	for range maxProcesses - 1 {
		must(t, s.start(cat).err)
	}
	wantCode(t, s.start(cat).err, connect.CodeResourceExhausted, "256 commands are running")
	must(t, s.closeStdin(pid))
	eventually(t, "there is room for a process", func() bool { return s.start(cat).err == nil })
}

func TestAClosedServiceKillsItsProcessesAndStartsNoMore(t *testing.T) {
	s := newSandbox(t)
	h := s.start(shell("sleep 99"))
	must(t, s.service.Close())
	awaitDeath(t, h.pidText())
	wantCode(t, s.start(shell("true")).err, connect.CodeUnavailable, "shutting down")
}
