package httpapi

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/go-logr/logr"

	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/auth"
)

// newLogEntry starts a request's line in the log with what its key and its path tell.
func (s *Server) newLogEntry(r *http.Request, action audit.Action, caller auth.Caller) audit.Entry {
	entry := audit.Entry{Action: action, User: caller.User, Team: caller.Team, Started: time.Now()}
	switch action {
	case audit.UpdateSandbox, audit.DeleteSandbox, audit.PauseSandbox, audit.ResumeSandbox, audit.ForkSandbox,
		audit.CreateCheckpoint:
		entry.Object = s.sandboxLogName(caller, r.PathValue("id"))
	case audit.UpdateTemplate, audit.DeleteTemplate:
		entry.Object = r.PathValue("id")
		entry.Template = r.PathValue("id")
	case audit.StartBuild:
		entry.Object = r.PathValue("build")
		entry.Template = r.PathValue("id")
	case audit.UploadFiles:
		entry.Object = r.PathValue("hash")
	case audit.ChangeConfig:
		if key, err := configKeyOf(r); err == nil {
			entry.Object = key
		}
	}
	return entry
}

// sandboxLogName is logName for a sandbox that has not been found, and so is taken to be in its team's namespace.
func (s *Server) sandboxLogName(caller auth.Caller, name string) string {
	return logName(s.Sandboxes.NamespaceOf(caller.Team), name)
}

// logName returns a sandbox's name as the log has it, or "" for a sandbox that has no name yet.
func logName(namespace, name string) string {
	if name == "" {
		return ""
	}
	if sandbox.IsID(name) {
		name = sandbox.ShortID(name)
	}
	return namespace + "/" + name
}

// noteTemplate names the template that a call acts on, for the log.
func (c *call) noteTemplate(name string) {
	c.log.Object = name
	c.log.Template = name
}

// logRequest writes at most one line for a request that has ended. The line has the route's pattern and never the
// URL, whose query may hold a signature.
func logRequest(ctx context.Context, pattern string, entry audit.Entry, err error) {
	status := statusOf(err)
	entry.Err = err
	switch {
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		entry.Action = audit.Authorize
		entry.Result = audit.Denied
		entry.Detail = pattern
	case entry.Action == readOnly:
		if status == http.StatusInternalServerError && ctx.Err() == nil {
			logr.FromContextOrDiscard(ctx).Error(err, "answering 500", "route", pattern)
		}
		return
	case status >= http.StatusInternalServerError:
		entry.Result = audit.Failed
		entry.Detail = statusLine(status)
	case status >= http.StatusBadRequest:
		entry.Result = audit.Denied
		entry.Detail = statusLine(status)
	}
	audit.Log(ctx, entry)
}

func statusLine(status int) string {
	return strconv.Itoa(status) + " " + http.StatusText(status)
}
