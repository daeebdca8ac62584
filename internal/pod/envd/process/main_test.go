package process

import (
	"context"
	"math"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/processpb"
	"helm-sandbox/internal/pod/envd/account"
	"helm-sandbox/internal/pod/reaper"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantCode(t *testing.T, err error, code connect.Code, text string) {
	t.Helper()
	if err == nil || connect.CodeOf(err) != code || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want %s with %q", err, code, text)
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// awaitDeath accepts a zombie, because the test's machine may have no init that collects orphans.
func awaitDeath(t *testing.T, pid string) {
	t.Helper()
	eventually(t, "process "+pid+" has died", func() bool {
		stat, err := os.ReadFile("/proc/" + pid + "/stat")
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
}

// sandbox is a service behind a real HTTP server, with a client that speaks JSON as E2B's do.
type sandbox struct {
	processpb.ProcessClient
	t       *testing.T
	service *Service
	// home is the default user's.
	home string
}

func newSandbox(t *testing.T) *sandbox {
	t.Helper()
	t.Parallel()
	accounts := account.New(account.Options{Root: t.TempDir(), Workdir: "~"})
	user, err := accounts.Lookup("")
	must(t, err)
	service := NewService(accounts, &reaper.Reaper{}, func() map[string]string {
		return map[string]string{"SHARED": "sandbox", "REPLACED": "sandbox"}
	})
	_, handler := processpb.NewProcessHandler(service, connect.WithCompressMinBytes(math.MaxInt))
	server := httptest.NewServer(handler)
	t.Cleanup(func() {
		server.CloseClientConnections()
		must(t, service.Close())
		server.Close()
	})
	client := processpb.NewProcessClient(server.Client(), server.URL, connect.WithProtoJSON())
	return &sandbox{ProcessClient: client, t: t, service: service, home: user.Dir}
}

func (s *sandbox) hasFile(name string) bool {
	_, err := os.Stat(filepath.Join(s.home, name))
	return err == nil
}

func shell(line string) *processpb.StartRequest {
	return &processpb.StartRequest{Process: &processpb.ProcessConfig{Cmd: "sh", Args: []string{"-c", line}}}
}

func terminal(cols, rows uint32) *processpb.PTY {
	return &processpb.PTY{Size: &processpb.PTY_Size{Cols: cols, Rows: rows}}
}

func byPID(pid uint32) *processpb.ProcessSelector {
	return &processpb.ProcessSelector{Selector: &processpb.ProcessSelector_Pid{Pid: pid}}
}

func byTag(tag string) *processpb.ProcessSelector {
	return &processpb.ProcessSelector{Selector: &processpb.ProcessSelector_Tag{Tag: tag}}
}

func toStdin(text string) *processpb.ProcessInput {
	return &processpb.ProcessInput{Input: &processpb.ProcessInput_Stdin{Stdin: []byte(text)}}
}

func toTerminal(text string) *processpb.ProcessInput {
	return &processpb.ProcessInput{Input: &processpb.ProcessInput_Pty{Pty: []byte(text)}}
}

// handle is a client's stream of one process, and what has come on it.
type handle struct {
	t *testing.T
	// receive returns nil at the stream's end.
	receive func() (*processpb.ProcessEvent, error)

	pid        uint32
	stdout     strings.Builder
	stderr     strings.Builder
	keepAlives int
	end        *processpb.ProcessEvent_EndEvent
	err        error
}

type eventMessage[T any] interface {
	*T
	GetEvent() *processpb.ProcessEvent
}

// follow reads a stream's first event.
func follow[T any, M eventMessage[T]](t *testing.T, stream *connect.ServerStreamForClient[T]) *handle {
	t.Cleanup(func() { _ = stream.Close() })
	h := &handle{t: t, receive: func() (*processpb.ProcessEvent, error) {
		if !stream.Receive() {
			return nil, stream.Err()
		}
		return M(stream.Msg()).GetEvent(), nil
	}}
	h.next()
	return h
}

// next takes one event, and reports whether there was one. A terminal's output counts as stdout.
func (h *handle) next() bool {
	event, err := h.receive()
	h.err = err
	switch {
	case event.GetStart() != nil:
		h.pid = event.GetStart().GetPid()
	case event.GetKeepalive() != nil:
		h.keepAlives++
	case event.GetEnd() != nil:
		h.end = event.GetEnd()
	}
	h.stdout.Write(event.GetData().GetStdout())
	h.stdout.Write(event.GetData().GetPty())
	h.stderr.Write(event.GetData().GetStderr())
	return event != nil
}

func (h *handle) wait() *handle {
	for more := h.err == nil; more; {
		more = h.next()
	}
	return h
}

func (h *handle) awaitOutput(text string) {
	h.t.Helper()
	for !strings.Contains(h.stdout.String(), text) {
		if !h.next() {
			h.t.Fatalf("the stream ended with %v before %q came; it had %q", h.err, text, h.stdout.String())
		}
	}
}

func (h *handle) wantStdout(want string) {
	h.t.Helper()
	h.wait()
	if got := h.stdout.String(); got != want || h.end == nil || h.end.GetExitCode() != 0 {
		h.t.Errorf("got %.200q, the end %v and the error %v; want %.200q", got, h.end, h.err, want)
	}
}

func (h *handle) pidText() string { return strconv.Itoa(int(h.pid)) }

func (s *sandbox) startCall(ctx context.Context, request *connect.Request[processpb.StartRequest]) *handle {
	s.t.Helper()
	stream, err := s.Start(ctx, request)
	must(s.t, err)
	return follow(s.t, stream)
}

func (s *sandbox) start(request *processpb.StartRequest) *handle {
	s.t.Helper()
	return s.startCall(s.t.Context(), connect.NewRequest(request))
}

func (s *sandbox) attach(ctx context.Context, selector *processpb.ProcessSelector) *handle {
	s.t.Helper()
	stream, err := s.Connect(ctx, connect.NewRequest(&processpb.ConnectRequest{Process: selector}))
	must(s.t, err)
	return follow(s.t, stream)
}

func (s *sandbox) send(ctx context.Context, pid uint32, input *processpb.ProcessInput) error {
	_, err := s.SendInput(ctx, connect.NewRequest(&processpb.SendInputRequest{Process: byPID(pid), Input: input}))
	return err
}

func (s *sandbox) closeStdin(pid uint32) error {
	_, err := s.CloseStdin(s.t.Context(), connect.NewRequest(&processpb.CloseStdinRequest{Process: byPID(pid)}))
	return err
}

func (s *sandbox) signal(selector *processpb.ProcessSelector, signal processpb.Signal) error {
	request := &processpb.SendSignalRequest{Process: selector, Signal: signal}
	_, err := s.SendSignal(s.t.Context(), connect.NewRequest(request))
	return err
}

func (s *sandbox) resize(pid uint32, size *processpb.PTY) error {
	_, err := s.Update(s.t.Context(), connect.NewRequest(&processpb.UpdateRequest{Process: byPID(pid), Pty: size}))
	return err
}

func (s *sandbox) list() []*processpb.ProcessInfo {
	s.t.Helper()
	response, err := s.List(s.t.Context(), connect.NewRequest(&processpb.ListRequest{}))
	must(s.t, err)
	return response.Msg.GetProcesses()
}
