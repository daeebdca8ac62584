package mcp

import (
	"context"
	"errors"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/processpb"
	"helm-sandbox/internal/server/kube"
)

// command is a process that a daemon has started for a call.
type command struct {
	daemon *daemon
	stream *connect.ServerStreamForClient[processpb.StartResponse]
	pid    uint32

	stdout output
	stderr output
}

func (c *command) selector() *processpb.ProcessSelector {
	return &processpb.ProcessSelector{Selector: &processpb.ProcessSelector_Pid{Pid: c.pid}}
}

// wait collects the command's output until it ends. If the call ends first, the command is killed.
func (c *command) wait(ctx context.Context, live *progress) (commandResult, error) {
	for c.stream.Receive() {
		event := c.stream.Msg().GetEvent()
		if end := event.GetEnd(); end != nil {
			return c.endedWith(end), nil
		}
		data := event.GetData()
		c.stdout.add(data.GetStdout())
		c.stdout.add(data.GetPty())
		c.stderr.add(data.GetStderr())
		live.send(ctx, data.GetStdout(), data.GetPty(), data.GetStderr())
	}
	c.kill(ctx)
	if !errors.Is(context.Cause(ctx), errTimedOut) {
		return commandResult{}, rpcError("waiting for the command", c.stream.Err())
	}
	result := c.result()
	result.TimedOut = true
	result.Note = "The command was killed at its timeout. Raise timeoutSeconds, or run it in the background."
	return result, nil
}

func (c *command) result() commandResult {
	return commandResult{
		PID:       c.pid,
		Stdout:    c.stdout.String(),
		Stderr:    c.stderr.String(),
		Truncated: c.stdout.isCut() || c.stderr.isCut(),
	}
}

func (c *command) endedWith(end *processpb.ProcessEvent_EndEvent) commandResult {
	result := c.result()
	result.ExitCode = new(end.GetExitCode())
	if !end.GetExited() {
		result.Note = "The command did not exit by itself: " + kube.TruncateMessage(end.GetStatus())
	}
	return result
}

// sendInput ignores errors: a command may end without reading its input, and its stream reports any other failure.
func (c *command) sendInput(ctx context.Context, data []byte, isTerminal bool) {
	input := &processpb.ProcessInput{Input: &processpb.ProcessInput_Stdin{Stdin: data}}
	if isTerminal {
		input.Input = &processpb.ProcessInput_Pty{Pty: data}
	}
	request := &processpb.SendInputRequest{Process: c.selector(), Input: input}
	_, _ = c.daemon.processes.SendInput(ctx, connect.NewRequest(request))
	if !isTerminal {
		_, _ = c.daemon.processes.CloseStdin(ctx, connect.NewRequest(&processpb.CloseStdinRequest{Process: c.selector()}))
	}
}

func (c *command) kill(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), killTimeout)
	defer cancel()
	request := &processpb.SendSignalRequest{Process: c.selector(), Signal: processpb.Signal_SIGNAL_SIGKILL}
	// If this fails, the daemon kills the command at the stream's deadline.
	_, _ = c.daemon.processes.SendSignal(ctx, connect.NewRequest(request))
}
