package httpapi

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/go-logr/logr"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/templates"
)

// dialect is the system whose clients a route serves, and whose form of reply it takes.
type dialect int

const (
	agentSandbox dialect = iota
	sandbox0
	e2b
)

func dialectOf(r *http.Request) dialect {
	switch {
	case strings.HasPrefix(r.URL.Path, "/api/v1/templates"):
		return sandbox0
	case strings.HasPrefix(r.URL.Path, "/api/"):
		return agentSandbox
	}
	return e2b
}

// failure is an error that knows its status.
type failure struct {
	status  int
	message string
}

func (f failure) Error() string { return f.message }

func fail(status int, format string, args ...any) error {
	return failure{status, fmt.Sprintf(format, args...)}
}

func classify(err error) (status int, findings finding.List) {
	if f, ok := errors.AsType[failure](err); ok {
		return f.status, nil
	}
	if refusal, ok := errors.AsType[*finding.Refusal](err); ok {
		if slices.ContainsFunc(refusal.Findings, func(f finding.Finding) bool { return f.Rule == catalog.RuleNotFound }) {
			return http.StatusNotFound, refusal.Findings
		}
		return http.StatusBadRequest, refusal.Findings
	}
	switch {
	case errors.Is(err, sandboxes.ErrNotStarted):
		return http.StatusServiceUnavailable, nil
	case errors.Is(err, templates.ErrNotFound), errors.Is(err, sandboxes.ErrNotFound), apierrors.IsNotFound(err):
		return http.StatusNotFound, nil
	case errors.Is(err, templates.ErrExists), apierrors.IsAlreadyExists(err), apierrors.IsConflict(err):
		return http.StatusConflict, nil
	case apierrors.IsInvalid(err):
		return http.StatusBadRequest, nil
	}
	return http.StatusInternalServerError, nil
}

func (d dialect) refuse(w http.ResponseWriter, r *http.Request, err error) {
	status, findings := classify(err)
	if status == http.StatusInternalServerError && r.Context().Err() == nil {
		logr.FromContextOrDiscard(r.Context()).Error(err, "answering 500", "route", r.Pattern)
	}
	findings = append(finding.List{}, findings...)
	switch d {
	case agentSandbox:
		write(w, status, manifest.Object{"code": strconv.Itoa(status), "error": err.Error(), "findings": findings})
	case sandbox0:
		code := strings.ReplaceAll(strings.ToLower(http.StatusText(status)), " ", "_")
		write(w, status, manifest.Object{"success": false, "error": manifest.Object{"code": code, "message": err.Error(), "details": findings}})
	case e2b:
		write(w, status, manifest.Object{"code": status, "message": err.Error()})
	}
}

func write[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(manifest.JSON(body), '\n')) // The caller has gone.
}

// reply answers in the form of the route's dialect.
func reply[T any](c *call, status int, data T) error {
	switch dialectOf(c.Request) {
	case agentSandbox:
		write(c.w, status, manifest.Object{"code": "0", "data": data})
	case sandbox0:
		write(c.w, status, manifest.Object{"success": true, "data": data})
	case e2b:
		write(c.w, status, data)
	}
	return nil
}

func (c *call) empty(status int) error {
	c.w.WriteHeader(status)
	return nil
}
