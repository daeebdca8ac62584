package mcp

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"connectrpc.com/connect"

	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/fairshare"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/templates"
)

// inputError is an error that the caller can correct.
type inputError string

func (e inputError) Error() string { return string(e) }

func inputErrorf(format string, args ...any) error {
	return inputError(fmt.Sprintf(format, args...))
}

func isCallersFault(err error) bool {
	_, isInput := errors.AsType[inputError](err)
	_, isOverQuota := errors.AsType[*team.QuotaError](err)
	if isInput || isOverQuota || fairshare.IsBusy(err) || errors.Is(err, sandboxes.ErrKeyReused) {
		return true
	}
	return errors.Is(err, sandboxes.ErrNotFound) || errors.Is(err, templates.ErrNotFound)
}

// numberInRange returns an argument that must be from 1 to a limit, or a fallback if it was left out.
func numberInRange(name string, value, fallback, limit int) (int, error) {
	if value == 0 {
		return fallback, nil
	}
	if value < 0 || value > limit {
		return 0, inputErrorf("%s must be from 1 to %d, not %d", name, limit, value)
	}
	return value, nil
}

// httpError returns the error in a reply of one of the daemon's plain routes.
func httpError(response *http.Response) error {
	var body struct {
		Message string `json:"message"`
	}
	// A body of any other form leaves the status as the message.
	_ = json.NewDecoder(io.LimitReader(response.Body, maxErrorBytes)).Decode(&body)
	message := cmp.Or(kube.TruncateMessage(body.Message), fmt.Sprintf("the daemon answered %d", response.StatusCode))
	if response.StatusCode >= http.StatusBadRequest && response.StatusCode < http.StatusInternalServerError {
		return inputError(message)
	}
	return errors.New(message)
}

// rpcError describes the failure of a step. The error is nil if the daemon ended its stream too early.
func rpcError(step string, err error) error {
	failure, ok := errors.AsType[*connect.Error](err)
	if !ok {
		return fmt.Errorf("%s: the daemon stopped answering", step)
	}
	message := step + ": " + kube.TruncateMessage(failure.Message())
	switch failure.Code() {
	case connect.CodeInvalidArgument, connect.CodeNotFound, connect.CodePermissionDenied, connect.CodeUnauthenticated,
		connect.CodeFailedPrecondition, connect.CodeResourceExhausted:
		return inputError(message)
	}
	return errors.New(message)
}
