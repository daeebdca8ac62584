package httpapi

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/fairshare"
	"helm-sandbox/internal/server/fence"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/templates"
)

// statusError is an error that has its own HTTP status.
type statusError struct {
	status  int
	message string
}

func (e statusError) Error() string { return e.message }

func statusErrorf(status int, format string, args ...any) error {
	return statusError{status: status, message: fmt.Sprintf(format, args...)}
}

func badRequestf(format string, args ...any) error {
	return statusErrorf(http.StatusBadRequest, format, args...)
}

// unsupportedField refuses a field that another system has and we do not.
func unsupportedField(field, hint string) error {
	return finding.Errorf("unsupported", "%s cannot be honoured", field).Hintf("%s", hint).List().Err()
}

// checkpointStatuses are for the errors of pauses and checkpoints.
var checkpointStatuses = []struct {
	err    error
	status int
}{
	{checkpoints.ErrDisabled, http.StatusBadRequest},
	{checkpoints.ErrInvalid, http.StatusBadRequest},
	{checkpoints.ErrTooLarge, http.StatusBadRequest},
	{checkpoints.ErrNotFound, http.StatusNotFound},
	{checkpoints.ErrExists, http.StatusConflict},
	{sandboxes.ErrOvertaken, http.StatusConflict},
	{sandboxes.ErrNotSettled, http.StatusConflict},
	{checkpoints.ErrLimit, http.StatusTooManyRequests},
	{checkpoints.ErrRegistry, http.StatusServiceUnavailable},
}

// statusOf returns the HTTP status that answers an error. It returns 200 for nil.
func statusOf(err error) int {
	if err == nil {
		return http.StatusOK
	}
	if withStatus, ok := errors.AsType[statusError](err); ok {
		return withStatus.status
	}
	if refusal, ok := errors.AsType[*finding.Refusal](err); ok {
		if slices.ContainsFunc(refusal.Findings, isTemplateNotFound) {
			return http.StatusNotFound
		}
		return http.StatusBadRequest
	}
	if _, ok := errors.AsType[*team.QuotaError](err); ok {
		return http.StatusTooManyRequests
	}
	if _, ok := errors.AsType[*sandboxes.StartError](err); ok {
		return http.StatusServiceUnavailable
	}
	if _, ok := errors.AsType[*sandboxes.PauseError](err); ok {
		return http.StatusServiceUnavailable
	}
	for _, known := range checkpointStatuses {
		if errors.Is(err, known.err) {
			return known.status
		}
	}
	switch {
	case fairshare.IsBusy(err):
		return http.StatusTooManyRequests
	case errors.Is(err, templates.ErrNotFound), errors.Is(err, sandboxes.ErrNotFound), apierrors.IsNotFound(err):
		return http.StatusNotFound
	case errors.Is(err, templates.ErrExists), apierrors.IsAlreadyExists(err), apierrors.IsConflict(err):
		return http.StatusConflict
	case errors.Is(err, sandboxes.ErrExists):
		return http.StatusConflict
	case errors.Is(err, sandboxes.ErrKeyReused):
		return http.StatusUnprocessableEntity
	case errors.Is(err, sandboxes.ErrNoNamespace), errors.Is(err, fence.ErrNotEnforced):
		return http.StatusServiceUnavailable
	case apierrors.IsInvalid(err):
		return http.StatusBadRequest
	}
	return http.StatusInternalServerError
}

func isTemplateNotFound(f finding.Finding) bool { return f.Rule == catalog.RuleNotFound }

// findingsOf returns the findings that an error carries, if it has any.
func findingsOf(err error) finding.List {
	if refusal, ok := errors.AsType[*finding.Refusal](err); ok {
		return refusal.Findings
	}
	return nil
}
