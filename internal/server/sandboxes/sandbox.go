package sandboxes

import (
	"time"

	appsv1 "k8s.io/api/apps/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
)

// Sandbox is a sandbox that exists in the cluster.
type Sandbox struct {
	*sandbox.Sandbox
	// Object may lack its spec.
	Object *appsv1.ReplicaSet
	// Created is the time from which the timeout counts.
	Created time.Time

	// isRepeated is set if a create has returned the sandbox of an earlier request.
	isRepeated bool
}

// The values of a sandbox's Status.
const (
	statusCreating = "creating"
	statusRunning  = "running"
	statusPaused   = "paused"
	statusStopped  = "stopped"
)

// FromReplicaSet returns the sandbox that a ReplicaSet is. It returns nil for any other ReplicaSet, and for a sandbox
// that is being deleted.
func FromReplicaSet(rs *appsv1.ReplicaSet) *Sandbox {
	if !kube.IsSandbox(rs) || rs.DeletionTimestamp != nil {
		return nil
	}
	data, err := sandbox.FromData(rs.Annotations[apis.AnnotationData])
	if err != nil {
		return nil
	}
	created := kube.Created(rs)
	data.CreatedAt = created.UTC().Format(time.RFC3339)
	data.Status = statusOf(rs)
	return &Sandbox{Sandbox: data, Object: rs, Created: created}
}

func statusOf(rs *appsv1.ReplicaSet) string {
	switch phase := apis.PauseOf(rs.Annotations).Phase; {
	case phase == apis.PhaseStopped:
		return statusStopped
	case phase != apis.PhaseRunning:
		return statusPaused
	case rs.Status.ReadyReplicas > 0 || hasJustStarted(rs):
		return statusRunning
	}
	return statusCreating
}

// hasJustStarted reports whether the API has just found a sandbox serving, which its status may not show yet.
func hasJustStarted(rs *appsv1.ReplicaSet) bool {
	const statusLag = 5 * time.Second
	isConfirmed := rs.Annotations[apis.AnnotationTeam] != "" && rs.Annotations[apis.AnnotationUnconfirmed] == ""
	return isConfirmed && time.Since(kube.Created(rs)) < statusLag
}

// fromReadyReplicaSet is FromReplicaSet for a sandbox whose pod is known to be ready. The ReplicaSet's status may
// not say so yet.
func fromReadyReplicaSet(rs *appsv1.ReplicaSet) *Sandbox {
	rs.Status.ReadyReplicas = max(1, rs.Status.ReadyReplicas)
	return FromReplicaSet(rs)
}

// BelongsTo reports whether a caller may use the sandbox. A sandbox that was made from a stub has no team, and
// belongs to the admins.
func (s *Sandbox) BelongsTo(caller auth.Caller) bool {
	team := s.Object.Annotations[apis.AnnotationTeam]
	if team == caller.Team {
		return true
	}
	return team == "" && caller.Admin
}

// HasDaemon reports whether the sandbox serves commands and files.
func (s *Sandbox) HasDaemon() bool {
	return s.Envd == apis.EnvdBuiltin || s.Envd == apis.EnvdExternal
}

// PolicyUser returns a caller as the policies see them.
func PolicyUser(caller auth.Caller) engine.User {
	return engine.User{Username: caller.User, Team: caller.Team, Groups: []string{caller.Team}}
}
