package control

import (
	"context"
	"io"
	"net/http"
	"time"

	"helm-sandbox/internal/apis"
)

// Sandbox is the container on which the server's calls act.
type Sandbox interface {
	// Begin is called at the first arming, from which on the files are the user's.
	Begin()
	// Freeze stops the processes until Thaw.
	Freeze(ctx context.Context) error
	Thaw()
	IsFrozen() bool
	// Touch sets IdleFor back to zero.
	Touch()
	IdleFor() time.Duration
	// Checkpoint writes a layer, and keeps the processes stopped meanwhile.
	Checkpoint(ctx context.Context, w io.Writer, volumes []string) error
	// Restore reads a layer to its end, and starts the container's commands afresh.
	Restore(ctx context.Context, layer io.Reader, volumes []string) error
}

// order carries out an action that takes no arguments, and answers with the daemon's state.
func (h *Handler) order(w http.ResponseWriter, r *http.Request, action string) error {
	sandbox := h.options.Sandbox
	switch action {
	case apis.ActionState:
	case apis.ActionFreeze:
		if err := sandbox.Freeze(r.Context()); err != nil {
			return err
		}
	case apis.ActionThaw:
		sandbox.Thaw()
	case apis.ActionTouch:
		sandbox.Touch()
	case apis.ActionRelease:
		// The reply leaves first, because the daemon may shut down at once.
		defer h.state.release()
	default:
		return unknownAction(action)
	}
	state := h.state.report()
	state.Frozen = sandbox.IsFrozen()
	state.IdleFor = sandbox.IdleFor()
	return writeReply(w, state)
}
