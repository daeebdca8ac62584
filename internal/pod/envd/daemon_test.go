package envd

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/apis/envd/processpb"
	"helm-sandbox/internal/pod/envd/account"
)

// servedDaemon is a daemon on a port of its own.
type servedDaemon struct {
	*Daemon
	url string
}

func serveDaemon(t *testing.T) servedDaemon {
	t.Helper()
	var config net.ListenConfig
	listener, err := config.Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	daemon := New(Options{Account: account.Options{Root: t.TempDir()}})
	go func() { _ = daemon.Serve(listener) }()
	t.Cleanup(func() { _ = daemon.Close() })
	return servedDaemon{Daemon: daemon, url: "http://" + listener.Addr().String()}
}

// call sends a request such as "GET /health", and returns the status and the body.
func (d servedDaemon) call(t *testing.T, route, token, body string) (int, string) {
	t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, d.url+path, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set(apis.EnvdTokenHeader, token)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(reply)
}

func TestOnlyHealthIsServedWithoutTheToken(t *testing.T) {
	d := serveDaemon(t)
	wantRefusals := func(token string) {
		t.Helper()
		for _, route := range []string{
			"GET /envs", "GET /metrics", "GET /files?path=a", "POST /files?path=a", "POST /init", "POST /health",
			"POST /process.Process/Start", "POST /process.Process/List", "POST /filesystem.Filesystem/Stat",
		} {
			if status, body := d.call(t, route, token, "{}"); status != http.StatusUnauthorized {
				t.Errorf("%s with the token %q: got %d %s", route, token, status, body)
			}
		}
		if status, _ := d.call(t, "GET /health", token, ""); status != http.StatusNoContent {
			t.Errorf("/health answered %d", status)
		}
	}
	wantRefusals("")
	wantRefusals("token")
	d.State().Arm("token", nil)
	wantRefusals("")
	wantRefusals("other")
}

func TestTheTokenOpensTheRoutes(t *testing.T) {
	d := serveDaemon(t)
	d.State().Arm("token", map[string]string{"A": "b"})
	for _, tc := range []struct {
		route, body string
		status      int
		reply       string
	}{
		{"GET /envs", "", http.StatusOK, `{"A":"b"}`},
		{"POST /process.Process/List", "{}", http.StatusOK, "{}"},
		{"POST /process.Process/List", strings.Repeat(" ", maxProcessCallBytes+1), http.StatusTooManyRequests, "larger"},
		{"POST /init", "{}", http.StatusNotImplemented, "does not serve POST /init"},
	} {
		status, reply := d.call(t, tc.route, "token", tc.body)
		if status != tc.status || !strings.Contains(reply, tc.reply) {
			t.Errorf("%s: got %d %s, want %d %s", tc.route, status, reply, tc.status, tc.reply)
		}
	}
}

func TestClosingTheDaemonCutsAStreamWithoutAnEnd(t *testing.T) {
	d := serveDaemon(t)
	d.State().Arm("token", nil)
	config := &processpb.ProcessConfig{Cmd: "sleep", Args: []string{"99"}}
	request := connect.NewRequest(&processpb.StartRequest{Process: config})
	request.Header().Set(apis.EnvdTokenHeader, "token")
	stream, err := processpb.NewProcessClient(http.DefaultClient, d.url).Start(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Close()
	if !stream.Receive() {
		t.Fatal(stream.Err())
	}
	if err := d.Close(); err != nil {
		t.Fatal(err)
	}
	if stream.Receive() || stream.Err() == nil {
		t.Errorf("the stream went on with %v", stream.Msg())
	}
}

func TestADaemonSaysWhenItHasBecomeQuiet(t *testing.T) {
	quiet := make(chan struct{}, 1)
	daemon := New(Options{OnQuiet: func() { quiet <- struct{}{} }})
	daemon.server.ConnState(nil, http.StateIdle)
	select {
	case <-quiet:
	case <-time.After(time.Minute):
		t.Error("OnQuiet was not called")
	}
}

func TestTheServersLineGetsTheVariablesAndNeedNotBeAwaited(t *testing.T) {
	d := serveDaemon(t)
	if code, err := d.runLine(t.Context(), "exit $CODE", map[string]string{"CODE": "4"}); code != 4 || err != nil {
		t.Errorf("got %d and %v", code, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := d.runLine(ctx, "exec sleep 1 >&- 2>&-", nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
