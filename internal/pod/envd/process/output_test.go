package process

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"connectrpc.com/connect"
)

func TestASlowReaderHoldsBackItsOwnCommandOnly(t *testing.T) {
	s := newSandbox(t)
	// This is more than the sockets between the daemon and the client can hold.
	const flood = "head -c 50000000 /dev/zero; touch "
	ctx, disconnect := context.WithCancel(t.Context())
	defer disconnect()
	s.startCall(ctx, connect.NewRequest(shell(flood+"stalled")))

	if h := s.start(shell(flood + "read")).wait(); h.stdout.Len() != 50_000_000 {
		t.Errorf("the other command gave %d bytes and %v", h.stdout.Len(), h.err)
	}
	if s.hasFile("stalled") {
		t.Error("the command finished although nobody took its output")
	}
	disconnect()
	eventually(t, "the command goes on without its reader", func() bool { return s.hasFile("stalled") })
}

func TestAChildInTheBackgroundDoesNotDelayTheEndAndMayGoOnWriting(t *testing.T) {
	s := newSandbox(t)
	const child = `until [ -e go ]; do sleep 0.01; done; head -c 3000000 /dev/zero && touch written`
	s.start(shell("(" + child + ") & echo started")).wantStdout("started\n")
	must(t, os.WriteFile(filepath.Join(s.home, "go"), nil, 0o644))
	eventually(t, "the child has written", func() bool { return s.hasFile("written") })
}

func TestAChildThatWritesForEverDoesNotKeepTheStreamOpen(t *testing.T) {
	s := newSandbox(t)
	h := s.start(shell("(while [ ! -e stop ] && [ -d \"$PWD\" ]; do echo more; done) &")).wait()
	must(t, os.WriteFile(filepath.Join(s.home, "stop"), nil, 0o644))
	if h.end == nil {
		t.Errorf("the stream ended with %v", h.err)
	}
}

func TestOutputThatIsStillBufferedAfterTheExitIsDelivered(t *testing.T) {
	pipes, withTerminal := shell("true"), shell("true")
	withTerminal.Pty = terminal(80, 24)
	for name, open := range map[string]func() (*stdio, error){
		"pipe":     func() (*stdio, error) { return openStdio(pipes) },
		"terminal": func() (*stdio, error) { return openStdio(withTerminal) },
	} {
		files, err := open()
		must(t, err)
		want := strings.Repeat("x", 6000)
		_, err = files.childStdout.WriteString(want)
		must(t, err)
		source := files.sources()[0]
		must(t, source.file.SetReadDeadline(time.Now()))

		var output broadcast
		events, err := output.subscribe(t.Context())
		must(t, err)
		go func() {
			source.relay(&output)
			output.publish(nil)
		}()
		got := ""
		for event := <-events; event != nil; event = <-events {
			got += string(event.GetStdout()) + string(event.GetPty())
		}
		if got != want {
			t.Errorf("the %s gave %d of %d bytes", name, len(got), len(want))
		}
		files.closeChildEnds()
		files.closeDaemonEnds()
	}
}

func TestAQuietStreamGetsKeepAlives(t *testing.T) {
	s := newSandbox(t)
	request := connect.NewRequest(shell("sleep 20"))
	request.Header().Set("Keepalive-Ping-Interval", "1")
	h := s.startCall(t.Context(), request)
	if h.next(); h.keepAlives != 1 {
		t.Errorf("got the end %v and the error %v, want a keep-alive", h.end, h.err)
	}
}
