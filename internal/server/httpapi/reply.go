package httpapi

import (
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"

	utilnet "k8s.io/apimachinery/pkg/util/net"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/connlimit"
	"helm-sandbox/internal/server/kube"
)

// dialect is the system whose clients a route serves. Each system wraps replies and errors in its own way.
type dialect int

const (
	agentSandbox dialect = iota
	sandbox0
	e2b
)

// dialectOf chooses the dialect for a request that reaches no route.
func dialectOf(r *http.Request) dialect {
	switch {
	case strings.HasPrefix(r.URL.Path, "/api/v1/templates"):
		return sandbox0
	case strings.HasPrefix(r.URL.Path, "/api/"):
		return agentSandbox
	}
	return e2b
}

type agentSandboxReply[T any] struct {
	// Code is always "0".
	Code string `json:"code"`
	Data T      `json:"data"`
}

type agentSandboxError struct {
	Code     string       `json:"code"`
	Error    string       `json:"error"`
	Findings finding.List `json:"findings"`
}

type sandbox0Reply[T any] struct {
	Data    T    `json:"data"`
	Success bool `json:"success"`
}

type sandbox0Error struct {
	Error   sandbox0Problem `json:"error"`
	Success bool            `json:"success"`
}

type sandbox0Problem struct {
	// Code is the status in words, such as "not_found".
	Code    string       `json:"code"`
	Details finding.List `json:"details"`
	Message string       `json:"message"`
}

type e2bError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

// reply answers a call with data, in the form of its dialect. It returns nil, so that a handler can end with it.
func reply[T any](c *call, status int, data T) error {
	switch c.dialect {
	case agentSandbox:
		writeJSON(c.writer, status, agentSandboxReply[T]{Code: "0", Data: data})
	case sandbox0:
		writeJSON(c.writer, status, sandbox0Reply[T]{Data: data, Success: true})
	case e2b:
		writeJSON(c.writer, status, data)
	}
	return nil
}

// warn adds findings to a reply whose body has no place for them, in the headers that Kubernetes uses for that.
func (c *call) warn(warnings finding.List) {
	const miscellaneous = 299
	for _, f := range warnings {
		text := strings.Join(strings.FieldsFunc(f.Brief(), unicode.IsControl), " ")
		header, err := utilnet.NewWarningHeader(miscellaneous, "-", kube.TruncateMessage(text))
		if err == nil {
			c.writer.Header().Add("Warning", header)
		}
	}
}

// replyEmpty is reply with no body.
func (c *call) replyEmpty(status int) error {
	c.writer.WriteHeader(status)
	return nil
}

func (d dialect) writeError(w http.ResponseWriter, err error) {
	status := statusOf(err)
	findings := orEmpty(findingsOf(err))
	switch d {
	case agentSandbox:
		writeJSON(w, status, agentSandboxError{Code: strconv.Itoa(status), Error: err.Error(), Findings: findings})
	case sandbox0:
		code := strings.ReplaceAll(strings.ToLower(http.StatusText(status)), " ", "_")
		problem := sandbox0Problem{Code: code, Details: findings, Message: err.Error()}
		writeJSON(w, status, sandbox0Error{Error: problem})
	case e2b:
		writeJSON(w, status, e2bError{Code: status, Message: err.Error()})
	}
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	// A reply that is not read keeps its memory and its turn.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(connlimit.WriteTimeout))
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(manifest.JSON(body), '\n')) // A write fails only if the caller has gone.
}

// orEmpty makes a nil list [] in JSON, instead of null.
func orEmpty[List ~[]Item, Item any](list List) List {
	if list == nil {
		return List{}
	}
	return list
}

// mapSlice converts each item of a list. The result is never nil.
func mapSlice[From, To any](list []From, convert func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}
