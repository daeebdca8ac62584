package process

import (
	"context"
	"errors"
	"os"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/processpb"
)

// write passes a client's input to the process.
func (p *process) write(ctx context.Context, message *processpb.ProcessInput) error {
	hasTerminal := p.files.terminal != nil
	switch message := message.GetInput().(type) {
	case *processpb.ProcessInput_Stdin:
		if hasTerminal {
			return refuse(connect.CodeInvalidArgument, "process %d has a terminal; send the input to that", p.child.PID)
		}
		return p.input.write(ctx, message.Stdin)
	case *processpb.ProcessInput_Pty:
		if !hasTerminal {
			return refuse(connect.CodeInvalidArgument, "process %d has no terminal; send the input to stdin", p.child.PID)
		}
		return p.input.write(ctx, message.Pty)
	default:
		return refuse(connect.CodeInvalidArgument, "the input must be for stdin or for pty")
	}
}

// input lets callers write to a process one at a time. A process that does not read holds a caller only for as long
// as that caller cares to wait.
type input struct {
	// turn holds a value while a caller uses the file.
	turn chan struct{}
	// file is nil if the input is not open.
	file *os.File
}

func newInput(file *os.File) *input {
	return &input{turn: make(chan struct{}, 1), file: file}
}

func (in *input) lock(ctx context.Context) error {
	select {
	case in.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (in *input) unlock() { <-in.turn }

func (in *input) write(ctx context.Context, data []byte) error {
	if err := in.lock(ctx); err != nil {
		return err
	}
	defer in.unlock()
	if in.file == nil {
		return refuse(connect.CodeFailedPrecondition, "stdin not enabled or closed; start the command with stdin: true")
	}
	err := writeUntilDone(ctx, in.file, data)
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return ctx.Err()
	case err != nil:
		return refuse(connect.CodeFailedPrecondition, "the process no longer reads its input: %w", err)
	}
	return nil
}

// writeUntilDone gives up when the context ends, and leaves the file fit for the next write.
func writeUntilDone(ctx context.Context, file *os.File, data []byte) error {
	interrupted := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		_ = file.SetWriteDeadline(time.Now()) // A closed file has no writer to wake.
		close(interrupted)
	})
	_, err := file.Write(data)
	if stop() {
		return err
	}
	<-interrupted
	return errors.Join(err, file.SetWriteDeadline(time.Time{}))
}

// close waits for the write in progress, so that the process gets all of it.
func (in *input) close(ctx context.Context) error {
	if err := in.lock(ctx); err != nil {
		return err
	}
	defer in.unlock()
	closeAll(in.file)
	in.file = nil
	return nil
}
