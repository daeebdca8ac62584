package process

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"testing"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/processpb"
)

func TestInputArrivesInOrderUntilItIsClosed(t *testing.T) {
	s := newSandbox(t)
	h := s.start(shell("tail -c 4"))
	for _, text := range []string{strings.Repeat("x", 1<<20), "a", "", "\x00\xff"} {
		must(t, s.send(t.Context(), h.pid, toStdin(text)))
	}
	must(t, s.closeStdin(h.pid))
	h.wantStdout("xa\x00\xff")
}

func TestInputThatHasNowhereToGoIsRefused(t *testing.T) {
	s := newSandbox(t)
	request := shell("cat; echo ended; sleep 99")
	request.Stdin = new(false)
	withoutInput := s.start(request)
	withoutInput.awaitOutput("ended")
	wantCode(t, s.send(t.Context(), withoutInput.pid, toStdin("a")), connect.CodeFailedPrecondition, "stdin: true")
	must(t, s.closeStdin(withoutInput.pid))

	deaf := s.start(shell("exec <&-; echo closed; sleep 99"))
	deaf.awaitOutput("closed")
	eventually(t, "the pipe has no reader", func() bool { return s.send(t.Context(), deaf.pid, toStdin("a")) != nil })
	wantCode(t, s.send(t.Context(), deaf.pid, toStdin("a")), connect.CodeFailedPrecondition, "no longer reads")

	request.Pty = terminal(80, 24)
	withTerminal := s.start(request)
	for want, err := range map[string]error{
		"has no terminal; send": s.send(t.Context(), deaf.pid, toTerminal("a")),
		"for stdin or for pty":  s.send(t.Context(), deaf.pid, nil),
		"no terminal to resize": s.resize(deaf.pid, terminal(1, 1)),
		"has a terminal; send":  s.send(t.Context(), withTerminal.pid, toStdin("a")),
		"send Ctrl+D":           s.closeStdin(withTerminal.pid),
	} {
		wantCode(t, err, connect.CodeInvalidArgument, want)
	}
}

func TestAStreamOfInputNamesItsProcessFirst(t *testing.T) {
	s := newSandbox(t)
	type message = processpb.StreamInputRequest
	stream := func(messages ...*message) error {
		call := s.StreamInput(t.Context())
		for _, m := range messages {
			_ = call.Send(m) // CloseAndReceive has the reason.
		}
		_, err := call.CloseAndReceive()
		return err
	}
	data := func(text string) *message {
		event := &processpb.StreamInputRequest_DataEvent{Input: toStdin(text)}
		return &message{Event: &processpb.StreamInputRequest_Data{Data: event}}
	}
	h := s.start(shell("head -n 1"))
	event := &processpb.StreamInputRequest_StartEvent{Process: byPID(h.pid)}
	start := &message{Event: &processpb.StreamInputRequest_Start{Start: event}}
	keepAlive := &message{Event: &processpb.StreamInputRequest_Keepalive{}}

	wantCode(t, stream(data("a")), connect.CodeInvalidArgument, "must name its process")
	must(t, stream(start, data("b"), keepAlive, data("c\n")))
	h.wantStdout("bc\n")
	wantCode(t, stream(start), connect.CodeNotFound, "not found")
}

func TestAWriterWhoGivesUpLeavesTheInputUsable(t *testing.T) {
	reader, writer, err := os.Pipe()
	must(t, err)
	defer reader.Close()
	in := newInput(writer)
	ctx, giveUp := context.WithCancel(t.Context())
	result := make(chan error)
	go func() { result <- in.write(ctx, make([]byte, 2*maxPipeBytes)) }()
	_, err = reader.Read(make([]byte, 1))
	must(t, err)
	giveUp()
	if err := <-result; !errors.Is(err, context.Canceled) {
		t.Fatalf("the blocked write returned %v", err)
	}

	go func() { result <- errors.Join(in.write(t.Context(), []byte("next")), in.close(t.Context())) }()
	got, err := io.ReadAll(reader)
	must(t, errors.Join(err, <-result))
	if !strings.HasSuffix(string(got), "next") {
		t.Error("the next write did not arrive")
	}
}
