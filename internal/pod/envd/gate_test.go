package envd

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/apis/envd/processpb"
)

func (d servedDaemon) hold(t *testing.T, reason hold) {
	t.Helper()
	if err := d.gate.add(t.Context(), reason); err != nil {
		t.Fatal(err)
	}
}

func (d servedDaemon) start(t *testing.T, args ...string) *connect.ServerStreamForClient[processpb.StartResponse] {
	t.Helper()
	request := connect.NewRequest(&processpb.StartRequest{Process: &processpb.ProcessConfig{Cmd: args[0], Args: args[1:]}})
	request.Header().Set(apis.EnvdTokenHeader, "token")
	stream, err := processpb.NewProcessClient(http.DefaultClient, d.url).Start(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = stream.Close() })
	return stream
}

func await(t *testing.T, what string, isSo func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !isSo(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never: " + what)
		}
	}
}

func TestAFrozenSandboxRefusesCommandsAndWritesButNotReads(t *testing.T) {
	d := serveDaemon(t)
	d.State().Arm("token", nil)
	d.hold(t, holdPause)
	for route, want := range map[string]int{
		"POST /files?path=a":                  http.StatusConflict,
		"POST /files/compose":                 http.StatusConflict,
		"POST /filesystem.Filesystem/MakeDir": http.StatusBadRequest,
		"POST /filesystem.Filesystem/Move":    http.StatusBadRequest,
		"POST /filesystem.Filesystem/Remove":  http.StatusBadRequest,
		"POST /filesystem.Filesystem/Stat":    http.StatusOK,
	} {
		status, body := d.call(t, route, "token", `{"path": "."}`)
		if status != want || strings.Contains(body, "paused") == (want == http.StatusOK) {
			t.Errorf("%s: got %d %s", route, status, body)
		}
	}
	if stream := d.start(t, "true"); stream.Receive() || connect.CodeOf(stream.Err()) != connect.CodeFailedPrecondition {
		t.Errorf("got %v", stream.Err())
	}
	d.gate.remove(holdPause)
	if stream := d.start(t, "true"); !stream.Receive() {
		t.Error(stream.Err())
	}
}

func TestTheSandboxRunsOnOnlyWhenNothingHoldsIt(t *testing.T) {
	d := serveDaemon(t)
	for _, reason := range []hold{holdPause, holdPause, holdCheckpoint, holdCheckpoint} {
		d.hold(t, reason)
	}
	for i, reason := range []hold{holdTermination, holdPause, holdCheckpoint, holdPause, holdCheckpoint} {
		d.gate.remove(reason)
		if _, isStopped := d.reaper.Freezes(); isStopped != (i < 4) || d.gate.isFrozen() != (i == 0) {
			t.Errorf("step %d: stopped: %v, frozen: %v", i, isStopped, d.gate.isFrozen())
		}
	}
}

func TestAnUploadStandsStillDuringACheckpoint(t *testing.T) {
	d := serveDaemon(t)
	d.State().Arm("token", nil)
	path := filepath.Join(t.TempDir(), "file")
	content := func() string {
		data, _ := os.ReadFile(path)
		return string(data)
	}
	body, upload := io.Pipe()
	request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/files?path="+path, body)
	request.Header = http.Header{apis.EnvdTokenHeader: {"token"}, "Content-Type": {"application/octet-stream"}}
	done := make(chan struct{})
	go func() {
		defer close(done)
		d.ServeHTTP(httptest.NewRecorder(), request)
	}()
	_, _ = io.WriteString(upload, "before")
	await(t, "the first part is written", func() bool { return content() == "before" })

	d.hold(t, holdCheckpoint)
	go func() {
		_, _ = io.WriteString(upload, ", after")
		_ = upload.Close()
	}()
	time.Sleep(20 * time.Millisecond) // This only gives an upload that does not wait its chance.
	during := content()
	d.gate.remove(holdCheckpoint)
	<-done
	if during != "before" || content() != "before, after" {
		t.Errorf("the file held %q, and then %q", during, content())
	}
}

func TestCommandsAndCallsEndTheIdleTimeButTheServersOwnDoNot(t *testing.T) {
	d := serveDaemon(t)
	d.State().Arm("token", nil)
	d.activity.last = time.Now().Add(-time.Hour)
	for _, route := range []string{"GET /health", "GET /envs", "GET /metrics"} {
		d.call(t, route, "token", "")
	}
	d.call(t, "POST /process.Process/List", "stranger", "{}")
	if idle := d.activity.idleFor(); idle < time.Hour {
		t.Errorf("idle for %s", idle)
	}
	stream := d.start(t, "sleep", "99")
	stream.Receive()
	_ = stream.Close()
	if idle := d.activity.idleFor(); idle != 0 {
		t.Errorf("idle for %s while a command runs", idle)
	}
	if err := d.reaper.KillAll(t.Context()); err != nil {
		t.Fatal(err)
	}
	await(t, "it is idle again", func() bool { idle := d.activity.idleFor(); return idle > 0 && idle < time.Hour })
}
