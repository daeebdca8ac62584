package sandboxes

import (
	"context"
	"errors"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/resourceversion"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/fairshare"
)

// The leader pauses and resumes. The service sets or removes the annotation that asks for it, and waits.

const (
	// pauseTimeout is how long a caller waits for a pause or a resume. The leader carries on afterwards.
	pauseTimeout = 6 * time.Minute
	// The cache is read this often at first, because a frozen sandbox resumes in a few milliseconds.
	quickPollInterval = time.Millisecond
)

// ErrOvertaken is the error for a pause that another request has resumed before it was done, and the other way round.
var ErrOvertaken = errors.New("another request has asked for the opposite meanwhile")

// PauseError is the failure of a pause, after which the sandbox runs on, or of a resume, after which it stays paused.
type PauseError struct{ Problem string }

func (e *PauseError) Error() string { return e.Problem }

// PauseState returns how far the sandbox's pause has come.
func (s *Sandbox) PauseState() apis.Pause { return apis.PauseOf(s.Object.Annotations) }

// IsPaused is true from the request for a pause to the end of the resume, and for a sandbox that is stopped.
func (s *Sandbox) IsPaused() bool {
	return s.Object.Annotations[apis.RequestPaused] != "" || s.PauseState().Phase != apis.PhaseRunning
}

// Pause pauses a sandbox that Get has returned, and returns it once it is frozen. With filesOnly and a registry, it
// waits until the sandbox is stored. A sandbox that is paused already is no error.
func (s *Service) Pause(ctx context.Context, _ auth.Caller, found *Sandbox, filesOnly bool) (*Sandbox, error) {
	rs := found.Object
	if err := sandbox.CheckPausable(rs.Annotations, int64(rs.Status.Replicas)).Err(); err != nil {
		return nil, err
	}
	request := apis.PausedAnyDepth
	if filesOnly || rs.Annotations[apis.RequestPaused] == apis.PausedFilesOnly {
		request = apis.PausedFilesOnly
	}
	return s.askLeader(ctx, rs, request, func(before, now apis.Pause, isAsked bool) (bool, error) {
		return pauseOutcome(before, now, isAsked, filesOnly)
	})
}

// pauseOutcome reports whether a pause has ended, and how. IsAsked says whether the sandbox still asks for it.
func pauseOutcome(before, now apis.Pause, isAsked, filesOnly bool) (done bool, err error) {
	switch {
	case now.Phase == apis.PhaseStopped:
		return true, sandbox.Stopped().Err()
	case isAsked:
		willBeStored := filesOnly && now.Saved
		return now.Phase == apis.PhaseStored || now.Phase == apis.PhaseFrozen && !willBeStored, nil
	case !hasNewProblem(before, now):
		return true, fmt.Errorf("the sandbox was not paused: %w", ErrOvertaken)
	case now.Phase != apis.PhaseRunning:
		return false, nil // The error must not arrive before the sandbox runs again.
	}
	return true, &PauseError{Problem: now.Problem}
}

func hasNewProblem(before, now apis.Pause) bool {
	return now.Problem != "" && !now.Since.Equal(before.Since)
}

// Resume resumes a sandbox that Get has returned, and returns it once it serves. Its PauseState then says from which
// depth it came back. A sandbox that runs is returned as it is.
func (s *Service) Resume(ctx context.Context, caller auth.Caller, found *Sandbox) (*Sandbox, error) {
	if found.PauseState().Phase == apis.PhaseStopped {
		return nil, sandbox.Stopped().Err()
	}
	if !found.IsPaused() {
		return found, nil
	}
	whole, err := s.admitResume(ctx, caller, found)
	if err != nil {
		return nil, err
	}
	resumed, err := s.askLeader(ctx, whole, "", resumeOutcome)
	if _, hasFailed := errors.AsType[*PauseError](err); hasFailed {
		// The leader records only the text of a refusal.
		if refusal := s.checkQuota(whole); refusal != nil {
			return nil, refusal
		}
	}
	if err != nil {
		return nil, err
	}
	resumed.Status = statusRunning // The ReplicaSet's status may not show the pod yet.
	return resumed, nil
}

// resumeOutcome reports whether a resume has ended, and how. IsAsked says whether the sandbox asks for a pause.
func resumeOutcome(before, now apis.Pause, isAsked bool) (done bool, err error) {
	switch {
	case now.Phase == apis.PhaseStopped:
		return true, sandbox.Stopped().Err()
	case !isAsked:
		return now.Phase == apis.PhaseRunning, nil
	case hasNewProblem(before, now):
		return true, &PauseError{Problem: now.Problem}
	}
	return true, fmt.Errorf("the sandbox was not resumed: %w", ErrOvertaken)
}

// admitResume lets the policies see a resume, since the webhook lets the server's own writes pass. It returns the
// ReplicaSet with its spec.
func (s *Service) admitResume(ctx context.Context, caller auth.Caller, found *Sandbox) (*appsv1.ReplicaSet, error) {
	rs := found.Object
	whole, err := s.Cluster.AppsV1().ReplicaSets(rs.Namespace).Get(ctx, rs.Name, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	if whole.UID != rs.UID {
		return nil, notFound(found.ID)
	}
	object, err := runtime.DefaultUnstructuredConverter.ToUnstructured(whole)
	if err != nil {
		return nil, err
	}
	setAnnotation(object, apis.AnnotationData, dataWithTimeout(*s.WithVariables(found), found.Timeout))
	return whole, s.Library.Store.Current().WithContext(ctx).AdmitResume(object, PolicyUser(caller)).Err()
}

// checkQuota returns a *team.QuotaError if a stored sandbox's team has no room for its pod.
func (s *Service) checkQuota(rs *appsv1.ReplicaSet) error {
	name := rs.Annotations[apis.AnnotationTeam]
	if name == "" {
		return nil
	}
	return s.Library.Store.Quota(name).Check(name, s.Quota.Used(name), team.ResumeUse(&rs.Spec.Template.Spec))
}

// outcome judges a sandbox's pause against what it was when the request was made.
type outcome func(before, now apis.Pause, isAsked bool) (done bool, err error)

// askLeader sets RequestPaused, or removes it if the value is empty, and waits until the outcome is known.
func (s *Service) askLeader(ctx context.Context, rs *appsv1.ReplicaSet, value string, judge outcome) (*Sandbox, error) {
	// What follows mostly waits, as a start does.
	if err := fairshare.Switch(ctx, fairshare.Starts, 0); err != nil {
		return nil, err
	}
	annotations := manifest.Object{apis.RequestPaused: nil}
	if value != "" {
		annotations[apis.RequestPaused] = value
	}
	asked, err := s.Cluster.Patch(ctx, rs, manifest.Object{"metadata": manifest.Object{"annotations": annotations}})
	if err != nil {
		return nil, err
	}

	ctx, cancel := context.WithTimeout(ctx, pauseTimeout)
	defer cancel()
	before := apis.PauseOf(asked.Annotations)
	backoff := wait.Backoff{Duration: quickPollInterval, Factor: 1.05, Steps: 50}
	for latest := asked; ; {
		found := FromReplicaSet(withoutSpec(latest))
		if found == nil {
			return nil, notFound(rs.Name)
		}
		done, err := judge(before, found.PauseState(), latest.Annotations[apis.RequestPaused] != "")
		if err != nil {
			return nil, err
		}
		if done {
			return found, nil
		}
		select {
		case <-ctx.Done():
			return nil, &PauseError{Problem: "the server is still working on it; ask again"}
		case <-time.After(backoff.Step()):
		}
		if latest, err = s.newerThan(ctx, latest); err != nil {
			return nil, err
		}
	}
}

// newerThan returns a ReplicaSet as the cache shows it, unless the cache is behind.
func (s *Service) newerThan(ctx context.Context, known *appsv1.ReplicaSet) (*appsv1.ReplicaSet, error) {
	latest := s.Cluster.ReplicaSet(ctx, known.Namespace, known.Name)
	if latest == nil || latest.UID != known.UID {
		// Only the API server can tell one that was deleted from one that has not reached the cache.
		stored, err := s.Cluster.AppsV1().ReplicaSets(known.Namespace).Get(ctx, known.Name, metav1.GetOptions{})
		if err == nil && stored.UID != known.UID {
			return nil, notFound(known.Name)
		}
		return stored, err
	}
	order, err := resourceversion.CompareResourceVersion(latest.ResourceVersion, known.ResourceVersion)
	if order < 0 {
		return known, err
	}
	return latest, err
}
