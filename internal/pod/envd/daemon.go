// Package envd is the daemon through which E2B's clients run commands and handle files in a sandbox. It decides who may
// call, and passes each call to one of the packages below it.
package envd

import (
	"context"
	"errors"
	"net"
	"net/http"
	"os"
	"time"

	"golang.org/x/net/netutil"

	"helm-sandbox/internal/pod/envd/account"
	"helm-sandbox/internal/pod/envd/control"
	"helm-sandbox/internal/pod/envd/files"
	"helm-sandbox/internal/pod/envd/process"
	"helm-sandbox/internal/pod/reaper"
)

// The bounds on connections.
const (
	// maxConnections is how many are served at once. Further ones wait.
	maxConnections = 1024
	maxHeaderBytes = 64 << 10
	// readTimeout bounds the wait for a request's headers, and for the body of a caller who has no token.
	readTimeout = 10 * time.Second
	// idleTimeout is longer than the server's, so that the server never reuses a connection that is being closed.
	idleTimeout = 5 * time.Minute
)

// quietTime is how long no call must begin or end for a burst to be over.
const quietTime = time.Second

// Options set a daemon up.
type Options struct {
	Account account.Options
	// Control's Run is optional. By default the daemon runs the line with sh.
	Control   control.Options
	Container Container
	// Reaper is optional. By default the daemon waits for its own children only, and so can run inside a test.
	Reaper *reaper.Reaper
	// OnQuiet is optional. It is called once after each burst of calls.
	OnQuiet func()
}

// Daemon serves one sandbox.
type Daemon struct {
	state     *control.State
	accounts  *account.Resolver
	files     *files.Service
	reaper    *reaper.Reaper
	processes *process.Service
	server    *http.Server
	strangers strangers
	gate      *gate
	activity  activity
}

// New returns a daemon that obeys nobody until it is armed.
func New(options Options) *Daemon {
	d := &Daemon{state: control.NewState(), accounts: account.New(options.Account), reaper: options.Reaper}
	d.files = files.New(d.accounts)
	if d.reaper == nil {
		d.reaper = &reaper.Reaper{}
	}
	d.processes = process.NewService(d.accounts, d.reaper, d.state.Variables)
	d.processes.OnStart = d.activity.begin
	d.gate = newGate(d.reaper)
	d.activity.touch()
	options.Control.OnAccept = d.strangers.trust
	options.Control.Sandbox = &sandbox{
		container: options.Container,
		podUID:    options.Control.PodUID,
		gate:      d.gate,
		activity:  &d.activity,
	}
	if options.Control.Run == nil {
		options.Control.Run = d.runLine
	}
	d.server = &http.Server{
		Handler:           d.routes(options),
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: readTimeout,
		IdleTimeout:       idleTimeout,
		ConnContext:       d.strangers.add,
	}
	var quiet *time.Timer
	if options.OnQuiet != nil {
		quiet = time.AfterFunc(quietTime, options.OnQuiet)
	}
	d.server.ConnState = func(connection net.Conn, state http.ConnState) {
		if state == http.StateClosed {
			d.strangers.remove(connection)
		}
		if quiet != nil {
			quiet.Reset(quietTime)
		}
	}
	return d
}

// State returns what the server has told the daemon.
func (d *Daemon) State() *control.State { return d.state }

func (d *Daemon) ServeHTTP(w http.ResponseWriter, r *http.Request) { d.server.Handler.ServeHTTP(w, r) }

// Serve returns when the listener fails, or the daemon is closed.
func (d *Daemon) Serve(listener net.Listener) error {
	return d.server.Serve(netutil.LimitListener(listener, maxConnections))
}

// Close ends the daemon's connections, and kills the commands that clients started. The other processes are thawed,
// so that they can shut down.
func (d *Daemon) Close() error {
	defer d.files.Close()
	// The connections go first, so that a client hears that the sandbox is gone, and not that its command was killed.
	err := d.server.Close()
	// A command that came just before a freeze is still waiting to start.
	d.gate.remove(holdPause)
	d.gate.remove(holdTermination)
	return errors.Join(err, d.processes.Close())
}

// runLine runs a shell line for the server, as the container's own command would run.
func (d *Daemon) runLine(ctx context.Context, line string, variables map[string]string) (int, error) {
	null, err := os.Open(os.DevNull)
	if err != nil {
		return 0, err
	}
	defer null.Close()
	child, err := d.reaper.Start(reaper.Command{
		Args:      []string{"sh", "-c", line},
		Variables: variables,
		Stdin:     null,
		Stdout:    os.Stdout,
		Stderr:    os.Stderr,
	})
	if err != nil {
		return 0, err
	}
	select {
	case <-child.Exited():
		return child.ExitCode(), nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}
