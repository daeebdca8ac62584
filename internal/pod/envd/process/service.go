// Package process runs the commands and terminals that clients ask for, and streams their output.
package process

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/processpb"
	"helm-sandbox/internal/pod/envd/account"
	"helm-sandbox/internal/pod/reaper"
)

// killTimeout bounds the wait for a killed process, which may be stuck in the kernel.
const killTimeout = 2 * time.Second

// Service is the process service of one sandbox.
type Service struct {
	// OnStart is called when a process has started, and the function that it returns when that process has ended.
	OnStart func() (onEnd func())

	accounts  *account.Resolver
	reaper    *reaper.Reaper
	variables func() map[string]string
	running   table
}

var _ processpb.ProcessHandler = (*Service)(nil)

// NewService returns a service whose commands get the variables that the function returns when they start.
func NewService(accounts *account.Resolver, reaper *reaper.Reaper, variables func() map[string]string) *Service {
	ignore := func() func() { return func() {} }
	return &Service{OnStart: ignore, accounts: accounts, reaper: reaper, variables: variables}
}

// Close kills every running process, and refuses new ones.
func (s *Service) Close() error {
	var errs []error
	for _, p := range s.running.close() {
		errs = append(errs, p.signal(syscall.SIGKILL))
	}
	return errors.Join(errs...)
}

// Start starts a process, and streams its events. The process outlives the call, but is killed at the call's deadline.
func (s *Service) Start(
	ctx context.Context,
	request *connect.Request[processpb.StartRequest],
	stream *connect.ServerStream[processpb.StartResponse],
) error {
	user, err := s.accounts.FromHeader(request.Header())
	if err != nil {
		return connect.NewError(connect.CodeUnauthenticated, err)
	}
	command, err := newCommand(request.Msg, user, s.variables())
	if err != nil {
		return connect.NewError(connect.CodeInvalidArgument, err)
	}
	p, err := s.running.add(func() (*process, error) { return start(s.reaper, command, request.Msg, user) })
	if err != nil {
		return err
	}
	// The caller subscribes before any output is read, so that it misses none.
	events, err := p.output.subscribe(ctx)
	deadline, _ := ctx.Deadline()
	onEnd := s.OnStart()
	go func() {
		defer onEnd()
		p.supervise(deadline)
	}()
	if err != nil {
		return err
	}
	return p.stream(ctx, events, request.Header(), func(event *processpb.ProcessEvent) error {
		return stream.Send(&processpb.StartResponse{Event: event})
	})
}

// Connect streams a running process's events from now on.
func (s *Service) Connect(
	ctx context.Context,
	request *connect.Request[processpb.ConnectRequest],
	stream *connect.ServerStream[processpb.ConnectResponse],
) error {
	p, err := s.running.find(request.Msg.GetProcess())
	if err != nil {
		return err
	}
	events, err := p.output.subscribe(ctx)
	if err != nil {
		return err
	}
	return p.stream(ctx, events, request.Header(), func(event *processpb.ProcessEvent) error {
		return stream.Send(&processpb.ConnectResponse{Event: event})
	})
}

// List returns the running processes, oldest first.
func (s *Service) List(
	context.Context, *connect.Request[processpb.ListRequest],
) (*connect.Response[processpb.ListResponse], error) {
	var response processpb.ListResponse
	for _, p := range s.running.list() {
		response.Processes = append(response.Processes, p.info)
	}
	return connect.NewResponse(&response), nil
}

// SendInput returns when the process's pipe or terminal has taken all of the input.
func (s *Service) SendInput(
	ctx context.Context, request *connect.Request[processpb.SendInputRequest],
) (*connect.Response[processpb.SendInputResponse], error) {
	p, err := s.running.find(request.Msg.GetProcess())
	if err != nil {
		return nil, err
	}
	if err := p.write(ctx, request.Msg.GetInput()); err != nil {
		return nil, err
	}
	return connect.NewResponse(&processpb.SendInputResponse{}), nil
}

// StreamInput writes each piece of a stream to the process that the stream last named.
func (s *Service) StreamInput(
	ctx context.Context, stream *connect.ClientStream[processpb.StreamInputRequest],
) (*connect.Response[processpb.StreamInputResponse], error) {
	var p *process
	for stream.Receive() {
		var err error
		message := stream.Msg()
		switch {
		case message.GetStart() != nil:
			p, err = s.running.find(message.GetStart().GetProcess())
		case message.GetData() != nil && p == nil:
			err = refuse(connect.CodeInvalidArgument, "the stream must name its process before it sends input")
		case message.GetData() != nil:
			err = p.write(ctx, message.GetData().GetInput())
		}
		if err != nil {
			return nil, err
		}
	}
	if err := stream.Err(); err != nil {
		return nil, err
	}
	return connect.NewResponse(&processpb.StreamInputResponse{}), nil
}

// CloseStdin ends a process's input. Closing it twice is no error.
func (s *Service) CloseStdin(
	ctx context.Context, request *connect.Request[processpb.CloseStdinRequest],
) (*connect.Response[processpb.CloseStdinResponse], error) {
	p, err := s.running.find(request.Msg.GetProcess())
	if err != nil {
		return nil, err
	}
	if p.files.terminal != nil {
		return nil, refuse(connect.CodeInvalidArgument, "a terminal's input cannot be closed; send Ctrl+D (0x04) instead")
	}
	if err := p.input.close(ctx); err != nil {
		return nil, err
	}
	return connect.NewResponse(&processpb.CloseStdinResponse{}), nil
}

// SendSignal signals a process and all that it has started. After SIGKILL, the caller's next call finds it gone.
func (s *Service) SendSignal(
	_ context.Context, request *connect.Request[processpb.SendSignalRequest],
) (*connect.Response[processpb.SendSignalResponse], error) {
	signal := syscall.Signal(request.Msg.GetSignal())
	if signal != syscall.SIGTERM && signal != syscall.SIGKILL {
		return nil, refuse(connect.CodeInvalidArgument, "the signal must be SIGTERM or SIGKILL, not %d", signal)
	}
	p, err := s.running.find(request.Msg.GetProcess())
	if err != nil {
		return nil, err
	}
	if err := p.signal(signal); err != nil {
		return nil, refuse(connect.CodePermissionDenied, "signalling process %d: %w", p.child.PID, err)
	}
	if signal == syscall.SIGKILL {
		select {
		case <-p.child.Exited():
		case <-time.After(killTimeout):
		}
	}
	return connect.NewResponse(&processpb.SendSignalResponse{}), nil
}

// Update resizes a process's terminal.
func (s *Service) Update(
	_ context.Context, request *connect.Request[processpb.UpdateRequest],
) (*connect.Response[processpb.UpdateResponse], error) {
	p, err := s.running.find(request.Msg.GetProcess())
	if err != nil {
		return nil, err
	}
	switch {
	case request.Msg.GetPty() == nil:
	case p.files.terminal == nil:
		err = refuse(connect.CodeInvalidArgument, "process %d has no terminal to resize", p.child.PID)
	default:
		err = resize(p.files.terminal, request.Msg.GetPty().GetSize())
	}
	if err != nil {
		return nil, err
	}
	return connect.NewResponse(&processpb.UpdateResponse{}), nil
}

// refuse returns an error with the code by which a client chooses the type that it throws.
func refuse(code connect.Code, format string, args ...any) error {
	return connect.NewError(code, fmt.Errorf(format, args...))
}
