package mcp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/processpb"
)

const (
	defaultCommandTimeout = time.Minute
	maxCommandTimeout     = 10 * time.Minute
	// killTimeout is how long a daemon has to accept a signal.
	killTimeout = 5 * time.Second

	terminalColumns = 120
	terminalRows    = 40
)

var errTimedOut = errors.New("the command timed out")

type commandInput struct {
	daemonRef
	Command string            `json:"command" jsonschema:"A line for bash, or for sh if the image has no bash."`
	Cwd     string            `json:"cwd,omitempty" jsonschema:"The folder to run in. The default is the working folder."`
	Envs    map[string]string `json:"envs,omitempty" jsonschema:"Environment variables for this command only."`
	Input   string            `json:"input,omitempty" jsonschema:"Its standard input, or what is typed in its terminal."`

	TimeoutSeconds int  `json:"timeoutSeconds,omitempty" jsonschema:"It is killed after this: 60 by default, up to 600."`
	Terminal       bool `json:"terminal,omitempty" jsonschema:"Give it a terminal. All its output is then in stdout."`
	Background     bool `json:"background,omitempty" jsonschema:"Return at once, and leave it running, as for a server."`
}

type commandResult struct {
	PID uint32 `json:"pid"`
	// ExitCode is nil for a command that is still running, or that timed out.
	ExitCode  *int32 `json:"exitCode,omitempty"`
	Stdout    string `json:"stdout"`
	Stderr    string `json:"stderr"`
	Truncated bool   `json:"truncated,omitempty" jsonschema:"Set if the middle of stdout or stderr is cut."`
	TimedOut  bool   `json:"timedOut,omitempty"`
	Note      string `json:"note,omitempty"`
}

func (in *commandInput) timeout() (time.Duration, error) {
	if in.Background && (in.TimeoutSeconds != 0 || in.Input != "") {
		return 0, inputErrorf("a command in the background takes no timeoutSeconds and no input; leave them out")
	}
	seconds, err := numberInRange("timeoutSeconds", in.TimeoutSeconds,
		int(defaultCommandTimeout.Seconds()), int(maxCommandTimeout.Seconds()))
	return time.Duration(seconds) * time.Second, err
}

// startRequest asks for the shell that E2B's SDKs ask for, so that a command runs here as it does there.
func (in *commandInput) startRequest() *processpb.StartRequest {
	request := &processpb.StartRequest{
		Process: &processpb.ProcessConfig{Cmd: "/bin/bash", Args: []string{"-l", "-c", in.Command}, Envs: in.Envs},
		Stdin:   new(in.Input != ""),
	}
	if in.Cwd != "" {
		request.Process.Cwd = &in.Cwd
	}
	if in.Terminal {
		request.Pty = &processpb.PTY{Size: &processpb.PTY_Size{Cols: terminalColumns, Rows: terminalRows}}
	}
	return request
}

func (b *Backend) runCommand(ctx context.Context, c *call, in commandInput) (commandResult, error) {
	timeout, err := in.timeout()
	if err != nil {
		return commandResult{}, err
	}
	d, err := b.openDaemon(ctx, c, in.daemonRef)
	if err != nil {
		return commandResult{}, err
	}
	streamCtx, endStream := context.WithCancel(context.WithoutCancel(ctx))
	defer endStream()
	if !in.Background {
		// The daemon gets this deadline, and so kills the command even if this replica stops.
		var cancel context.CancelFunc
		streamCtx, cancel = context.WithTimeout(streamCtx, timeout+killTimeout)
		defer cancel()
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timer := time.AfterFunc(timeout, func() { cancel(errTimedOut) })
	defer timer.Stop()
	// Only a command whose PID has come can be killed, so until then the stream outlasts a caller who leaves.
	stopGrace := context.AfterFunc(ctx, func() { time.AfterFunc(killTimeout, endStream) })
	defer stopGrace()

	stream, err := d.processes.Start(streamCtx, connect.NewRequest(in.startRequest()))
	if err != nil {
		return commandResult{}, rpcError("starting the command", err)
	}
	// Close reads a stream to its end, unless the stream's context has ended.
	defer stream.Close()
	defer endStream()
	if !stream.Receive() {
		return commandResult{}, rpcError("starting the command", stream.Err())
	}
	context.AfterFunc(ctx, endStream)
	running := &command{daemon: d, stream: stream, pid: stream.Msg().GetEvent().GetStart().GetPid()}
	if in.Background {
		c.log.Detail = "background"
		note := "The command is running. Its output is dropped, unless it writes to a file."
		return commandResult{PID: running.pid, Note: note}, nil
	}
	if in.Input != "" {
		go running.sendInput(ctx, []byte(in.Input), in.Terminal)
	}
	result, err := running.wait(ctx, &progress{request: c.request})
	c.log.Detail = result.ending()
	return result, err
}

// ending says for the log how a command ended.
func (r *commandResult) ending() string {
	switch {
	case r.TimedOut:
		return "timed out"
	case r.ExitCode != nil:
		return fmt.Sprintf("exit code %d", *r.ExitCode)
	}
	return ""
}
