package checkpoints

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/registry"
)

// The kinds of a Store's errors, for errors.Is. A team's full quota is a *team.QuotaError instead. Every message is
// fit to show to the owner.
var (
	// ErrDisabled means that the server has no registry.
	ErrDisabled = errors.New("checkpoints need a registry; " +
		"set the chart's value checkpoints.registry, or checkpoints.bundled.enabled=true")
	// ErrNotFound is also the answer for another owner's checkpoint.
	ErrNotFound = errors.New("there is no such checkpoint")
	// ErrExists means that the name is taken.
	ErrExists = errors.New("the checkpoint exists")
	// ErrInvalid is a name that is not legal, or a sandbox that cannot have a checkpoint.
	ErrInvalid = errors.New("the checkpoint cannot be taken")
	// ErrTooLarge is a layer past checkpoints.maxSize.
	ErrTooLarge = errors.New("the checkpoint is too large")
	// ErrLimit means that the owner has as much as it may, of something other than a team's quota.
	ErrLimit = errors.New("a limit of checkpoints is reached")
	// ErrRegistry means that the registry refused, failed, or could not be reached.
	ErrRegistry = errors.New("the checkpoint registry failed")
	// ErrLayerGone is an ErrRegistry that no retry will mend.
	ErrLayerGone = fmt.Errorf("%w: it lacks the layer", ErrRegistry)
)

// kindError has a message of its own, and is of one of the kinds above.
type kindError struct {
	kind    error
	message string
}

func (e *kindError) Error() string { return e.message }

func (e *kindError) Unwrap() error { return e.kind }

func errorf(kind error, format string, args ...any) error {
	return &kindError{kind: kind, message: fmt.Sprintf(format, args...)}
}

// isRefusal reports whether the request was at fault, and not the server or the registry.
func isRefusal(err error) bool {
	_, isOverQuota := errors.AsType[*team.QuotaError](err)
	isKind := func(kind error) bool { return errors.Is(err, kind) }
	return isOverQuota || slices.ContainsFunc([]error{ErrDisabled, ErrExists, ErrInvalid, ErrTooLarge, ErrLimit}, isKind)
}

// registryError says what the registry failed to do, and what an admin should look at.
func registryError(action string, err error) error {
	// The URL of an upload is long, and holds its state.
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err
	}
	advice := "check that it is running and has free space"
	switch registry.StatusOf(err) {
	case http.StatusUnauthorized, http.StatusForbidden:
		advice = "check its quota, and the credentials in checkpoints.pushSecret"
	case http.StatusRequestEntityTooLarge, http.StatusInsufficientStorage:
		advice = "give it more space"
	}
	return errorf(ErrRegistry, "the checkpoint registry could not %s: %v; ask an admin to %s", action, err, advice)
}
