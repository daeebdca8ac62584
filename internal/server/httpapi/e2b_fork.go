package httpapi

import (
	"cmp"
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/go-logr/logr"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/fairshare"
	"helm-sandbox/internal/server/sandboxes"
)

const (
	// maxForks is the limit in E2B's API.
	maxForks = 100
	// forkPrefix starts the name of a fork's checkpoint, so that one that a dead replica has left can be recognised.
	forkPrefix         = "fork-"
	forkCleanupTimeout = 10 * time.Second
)

type forkBody struct {
	Timeout int  `json:"timeout"`
	Count   *int `json:"count"`
}

func (b forkBody) count() int { return *cmp.Or(b.Count, new(1)) }

func (b forkBody) check() error {
	if b.count() < 1 || b.count() > maxForks {
		return badRequestf("count must be from 1 to %d, not %d", maxForks, b.count())
	}
	return timeoutBody{Timeout: &b.Timeout}.check()
}

// forkResult has one of its two fields.
type forkResult struct {
	Sandbox *e2bSandbox `json:"sandbox,omitempty"`
	Error   *e2bError   `json:"error,omitempty"`
}

// forkE2BSandbox makes clones from one checkpoint, which lasts only as long as the call. Each clone keeps the layer.
func (s *Server) forkE2BSandbox(c *call) error {
	body, err := decodeBody[forkBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	if err := body.check(); err != nil {
		return err
	}
	original, err := s.findSandbox(c)
	if err != nil {
		return err
	}
	checkpoint, err := s.Sandboxes.TakeCheckpoint(c.Context(), original, forkPrefix+sandbox.NewID())
	if err != nil {
		return err
	}
	request := s.Sandboxes.ForkRequest(original, checkpoint, cmp.Or(body.Timeout, e2bDefaultTimeoutSeconds))
	results, err := s.startForks(c, request, body.count())
	s.deleteForkCheckpoint(c.Context(), checkpoint)
	if err != nil {
		return err
	}
	return reply(c, http.StatusCreated, results)
}

func (s *Server) startForks(c *call, request sandbox.Request, count int) ([]forkResult, error) {
	// From here on, the call itself only waits.
	if err := fairshare.Switch(c.Context(), fairshare.Relays, 0); err != nil {
		return nil, err
	}
	results := make([]forkResult, count)
	var group sync.WaitGroup
	for i := range results {
		group.Go(func() { results[i] = s.startFork(c, request) })
	}
	group.Wait()
	return results, nil
}

// startFork makes one clone, which has a line of its own in the log.
func (s *Server) startFork(c *call, request sandbox.Request) forkResult {
	entry := s.newLogEntry(c.Request, audit.CreateSandbox, c.caller)
	entry.Template = c.log.Template
	created, err := s.createInOwnTurn(c, request)
	if err != nil {
		logRequest(c.Context(), c.Pattern, entry, err)
		return forkResult{Error: &e2bError{Code: statusOf(err), Message: err.Error()}}
	}
	entry.Object = logName(created.Object.Namespace, created.Object.Name)
	entry.Detail = created.LogDetail()
	audit.Log(c.Context(), entry)
	return forkResult{Sandbox: new(s.newE2BSandboxWithToken(created))}
}

// createInOwnTurn counts a clone against its team's share as any other create.
func (s *Server) createInOwnTurn(c *call, request sandbox.Request) (*sandboxes.Sandbox, error) {
	ticket, err := s.Shares.Open(c.caller.Team, fairshare.Creates, len(manifest.JSON(request)))
	if err != nil {
		return nil, err
	}
	defer ticket.Close()
	if err := ticket.Wait(c.Context()); err != nil {
		return nil, err
	}
	request.Impatient = true
	return s.Sandboxes.Create(fairshare.NewContext(c.Context(), ticket), c.caller, request)
}

// deleteForkCheckpoint outlasts its caller. If it fails, the team can delete the checkpoint as any snapshot.
func (s *Server) deleteForkCheckpoint(ctx context.Context, checkpoint *checkpoints.Checkpoint) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), forkCleanupTimeout)
	defer cancel()
	if err := s.Checkpoints.Delete(ctx, checkpoint.Owner, checkpoint.Name); err != nil {
		logr.FromContextOrDiscard(ctx).Error(err, "deleting a fork's checkpoint", "name", checkpoint.Name)
	}
}
