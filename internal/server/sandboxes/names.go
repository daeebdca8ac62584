package sandboxes

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
)

// A sandbox's name is unique in its team, whereas a ReplicaSet's is unique in its namespace. So where something else
// has the plain name, the ReplicaSet gets a qualified one, which no reply may show.

// ErrExists is the error for a name that one of the team's sandboxes has.
var ErrExists = errors.New("already exists; delete it, or choose another name")

// createNamed creates a sandbox under the name that its request gives, unless the team has one of that name.
func (s *Service) createNamed(ctx context.Context, resolved *ResolvedRequest, plan engine.StartPlan) (*Sandbox, error) {
	caller, name := resolved.caller, resolved.Request.Name
	lock, err := s.Locks.Acquire(ctx, "name-"+hashInTeam(caller.Team, name), func() error {
		return s.checkNameIsFree(ctx, caller, name)
	})
	if err != nil {
		return nil, err
	}
	defer lock.Release()
	ctx = lock.Context()

	if err := s.checkNameIsFree(ctx, caller, name); err != nil {
		return nil, err
	}
	created, err := s.createReplicaSet(ctx, resolved, plan)
	if !apierrors.IsAlreadyExists(err) {
		return created, err
	}
	// A replica of an older release takes no lock, so the ReplicaSet in the way may yet be the team's own.
	if err := s.checkNameIsFree(ctx, caller, name); err != nil {
		return nil, err
	}
	resolved.qualifiedName = sandbox.QualifiedName(name)
	created, err = s.createReplicaSet(ctx, resolved, plan)
	if err != nil {
		return nil, &qualifiedError{cause: err, qualified: resolved.qualifiedName, plain: name}
	}
	return created, nil
}

func (s *Service) checkNameIsFree(ctx context.Context, caller auth.Caller, name string) error {
	candidates, err := s.read(ctx, caller, queriesForName(s.namespacesOf(ctx, caller.Team), caller.Team, name))
	if err != nil {
		return err
	}
	if slices.ContainsFunc(candidates, func(found *Sandbox) bool { return found.isTeamsNamed(caller.Team, name) }) {
		return fmt.Errorf("sandbox %s %w", finding.Quote(name), ErrExists)
	}
	return nil
}

// isTeamsNamed reports whether the sandbox is a team's of some name. sandbox.yaml may call its ReplicaSet otherwise.
func (s *Sandbox) isTeamsNamed(team, name string) bool {
	return s.Object.Annotations[apis.AnnotationTeam] == team && (s.Name == name || kube.NameOf(s.Object) == name)
}

// qualify renders an admitted draft again under its qualified name, if it has one, so that everything that sandbox.yaml
// derives from the name differs too. The policies have seen the plain name, and so judge alike in both cases.
func (r *ResolvedRequest) qualify(draft *engine.Draft, annotations map[string]string) (*engine.Draft, error) {
	if r.qualifiedName == "" {
		return draft, nil
	}
	annotations[apis.AnnotationName] = manifest.Text(draft.Object, "metadata", "name")
	request := r.Request
	request.Name = r.qualifiedName
	request.ID = draft.Sandbox.ID
	qualified, findings := r.Engine.Draft(request)
	if qualified == nil {
		return nil, findings.Err()
	}
	return qualified, nil
}

// keepPlainName leaves the name that the caller gave in the record from which replies are made.
func (r *ResolvedRequest) keepPlainName(stored *engine.Draft, annotations map[string]string) {
	if r.qualifiedName == "" {
		return
	}
	data := *stored.Sandbox
	data.Name = r.Request.Name
	annotations[apis.AnnotationData] = data.Data()
}

// Reason says why the sandbox started warm or cold.
func (s *Sandbox) Reason() string {
	return strings.ReplaceAll(s.Object.Annotations[apis.AnnotationReason], s.Object.Name, kube.NameOf(s.Object))
}

// qualifiedError puts the plain name where Kubernetes' messages have the qualified one, as in a pod's name.
type qualifiedError struct {
	cause     error
	qualified string
	plain     string
}

func (e *qualifiedError) Error() string {
	return strings.ReplaceAll(e.cause.Error(), e.qualified, e.plain)
}

func (e *qualifiedError) Unwrap() error { return e.cause }
