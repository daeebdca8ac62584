package httpapi

import (
	"context"
	"errors"
	"net/http"
	"time"
)

const (
	// finishTimeout is how long the requests in flight have to finish when the server stops.
	finishTimeout = 25 * time.Second
	// refuseTimeout is how long the others then have to undo their work and answer.
	refuseTimeout = 4 * time.Second
)

var errStopping = statusErrorf(http.StatusServiceUnavailable, "this replica is stopping; send the request again")

// shutDown lets the requests in flight finish. Then it cancels those that are left, so that their callers get an answer
// and not a broken connection.
func shutDown(
	ctx context.Context, server *http.Server, cancelRequests context.CancelCauseFunc, wait time.Duration,
) error {
	timer := time.AfterFunc(wait, func() { cancelRequests(errStopping) })
	defer timer.Stop()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), wait+refuseTimeout)
	defer cancel()
	if err := server.Shutdown(ctx); err != nil {
		return server.Close()
	}
	return nil
}

// orStopping returns errStopping for a request that failed because shutDown cancelled it, and otherwise err.
func orStopping(ctx context.Context, err error) error {
	if err != nil && errors.Is(context.Cause(ctx), errStopping) {
		return errStopping
	}
	return err
}
