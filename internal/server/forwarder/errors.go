package forwarder

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"connectrpc.com/connect"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/sandboxes"
)

// refusal is the forwarder's own answer to a request, in the form of E2B's errors.
type refusal struct {
	Status  int    `json:"code"`
	Message string `json:"message"`
	// rpcCode is set if E2B's clients would misread the status in the answer to an RPC.
	rpcCode connect.Code
}

func (r refusal) Error() string { return r.Message }

func refuse(status int, message string) error { return refusal{Status: status, Message: message} }

// errUnknownSandbox is never sent. It gives way to an answer that depends on who asks.
var errUnknownSandbox = errors.New("no such sandbox")

var (
	errBadPort      = refuse(http.StatusBadRequest, "E2b-Sandbox-Port must be a number from 1 to 65535")
	errNoToken      = refuse(http.StatusUnauthorized, "send the sandbox's token in X-Access-Token, or its team's key")
	errTrafficToken = refuse(http.StatusUnauthorized,
		"the traffic token does not open the daemon's port; send the sandbox's envdAccessToken, or its team's key")
	errServerAlone = refuse(http.StatusForbidden, "only the server may call this route of the daemon")
	errNotFound    = refuse(http.StatusNotFound, "sandbox not found")
	errSearchBusy  = refuse(http.StatusTooManyRequests,
		"too many signed links that name no sandbox are waiting; try again, or add the header E2b-Sandbox-Id")

	// E2B's SDKs take a 502 to mean that the sandbox has ended.
	errNotRunning = refuse(http.StatusBadGateway, "the sandbox is not running")
	errNoReadyPod = refuse(http.StatusBadGateway, "the sandbox has no ready pod")
	errNoAnswer   = refuse(http.StatusBadGateway,
		"the sandbox does not answer on that port; a server there must listen on 0.0.0.0, not on localhost")
	errStopped      = refuse(http.StatusBadGateway, "the sandbox was stopped at its timeout")
	errPausedHealth = refuse(http.StatusBadGateway, "the sandbox is paused")

	// This is no 502, because E2B's SDKs would put their own words in the place of its message.
	errPaused error = refusal{
		Status:  http.StatusConflict,
		Message: "the sandbox is paused; " + sandboxes.HintResume,
		rpcCode: connect.CodeFailedPrecondition,
	}
)

// errNotResumed gives the cause to the owner alone, since it may tell of the team's quota or the cluster's rules.
func errNotResumed(cause error, granted grant) error {
	message := "the sandbox is paused, and could not be resumed"
	if granted == toOwner {
		message += ": " + cause.Error()
	}
	return refusal{Status: http.StatusServiceUnavailable, Message: message, rpcCode: connect.CodeFailedPrecondition}
}

func errNoDaemon(template string) error {
	return refusal{
		Status: http.StatusNotImplemented,
		Message: fmt.Sprintf("the sandbox is running, but has no daemon for commands and files; "+
			"set envd: builtin in template %s, and create another", finding.Quote(template)),
		rpcCode: connect.CodeUnimplemented,
	}
}

func errTooManyRequests(limit int) error {
	return refusal{
		Status: http.StatusTooManyRequests,
		Message: fmt.Sprintf("the team's sandboxes already have %d requests open on this replica; "+
			"close some, or raise the chart value api.maxOpenRequests", limit),
		rpcCode: connect.CodeResourceExhausted,
	}
}

// unauthorized makes an error a 401. It returns nil for nil.
func unauthorized(err error) error {
	if err == nil {
		return nil
	}
	return refuse(http.StatusUnauthorized, err.Error())
}

func refusalOf(err error) refusal {
	if refused, ok := errors.AsType[refusal](err); ok {
		return refused
	}
	return refusal{Status: http.StatusBadGateway, Message: err.Error()}
}

func isDenial(err error) bool {
	status := refusalOf(err).Status
	return status == http.StatusUnauthorized || status == http.StatusForbidden
}

var rpcErrors = connect.NewErrorWriter(connect.WithRequireConnectProtocolHeader())

// writeError ignores a failed write, which means only that the caller has gone.
func writeError(w http.ResponseWriter, r *http.Request, err error) {
	refused := refusalOf(err)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if refused.Status == http.StatusTooManyRequests {
		w.Header().Set("Retry-After", "1")
	}
	if refused.rpcCode != 0 && rpcErrors.IsSupported(r) {
		_ = rpcErrors.Write(w, r, connect.NewError(refused.rpcCode, refused))
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(refused.Status)
	_ = json.NewEncoder(w).Encode(refused)
}
