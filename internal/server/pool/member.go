package pool

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podstatus"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
)

// phase is where a member stands. The first three are in order of usefulness to the pool, least useful first.
type phase int

const (
	// An outdated member was made from another revision of its pool, and has a ready pod.
	outdated phase = iota
	// A starting member has no ready pod.
	starting
	// A ready member can be claimed.
	ready
	// A reserved member is being claimed, and no longer counts toward its pool's size.
	reserved
	// A spent member must be deleted. Its claim failed or was abandoned, someone else has changed it, its node is
	// being emptied, or it is of another revision and has no ready pod.
	spent
)

// member is a pool's ReplicaSet, as the cache shows it.
type member struct {
	*appsv1.ReplicaSet
	pods    []*corev1.Pod
	created time.Time
	phase   phase
	// problem says what keeps a starting member from becoming ready, if anything does.
	problem string
	claim   apis.Claim
}

// pod returns the one pod of a ready member.
func (m member) pod() *corev1.Pod { return m.pods[0] }

// listMembers returns a pool's members, oldest first.
func listMembers(ctx context.Context, cluster *kube.Cluster, key, revision string) []member {
	members := listUnexamined(ctx, cluster, key)
	for i := range members {
		members[i] = members[i].examined(ctx, cluster, key, revision)
	}
	return members
}

// listUnexamined is listMembers without their pods, claims and phases. A claim needs those of only a few.
func listUnexamined(ctx context.Context, cluster *kube.Cluster, key string) []member {
	replicaSets := cluster.Members(ctx, key)
	members := make([]member, 0, len(replicaSets))
	for i := range replicaSets {
		if rs := &replicaSets[i]; rs.DeletionTimestamp == nil {
			members = append(members, member{ReplicaSet: rs, created: kube.Created(rs)})
		}
	}
	slices.SortFunc(members, func(a, b member) int { return a.created.Compare(b.created) })
	return members
}

// examined fills in what listUnexamined leaves out.
func (m member) examined(ctx context.Context, cluster *kube.Cluster, key, revision string) member {
	now := time.Now()
	m.pods = cluster.Pods(ctx, m.ReplicaSet)
	m.claim = claimOf(m.ReplicaSet)
	var claimant *appsv1.ReplicaSet
	if m.claim.UID != "" {
		claimant = cluster.ReplicaSet(ctx, m.Namespace, m.claim.Name)
	}
	m.phase = phaseOf(m, revision, claimant, now)
	if m.phase != reserved && m.Namespace != cluster.NamespaceOfPool(key) {
		m.phase = spent // The default namespace has changed since it was made.
	}
	if m.phase != reserved && m.isOnLeavingNode(ctx, cluster) {
		m.phase = spent
	}
	if m.phase == starting {
		m.problem = m.startProblem(now)
	}
	return m
}

func (m member) isOnLeavingNode(ctx context.Context, cluster *kube.Cluster) bool {
	return slices.ContainsFunc(m.pods, func(pod *corev1.Pod) bool {
		return kube.IsLeaving(cluster.Node(ctx, pod.Spec.NodeName), &m.Spec.Template.Spec)
	})
}

// awaitsNode reports whether a member's pod waits for the scheduler, an autoscaler or another controller's gate.
func (m member) awaitsNode() bool {
	return len(m.pods) == 1 && m.pod().Spec.NodeName == "" && !kube.IsGated(&m.pod().Spec)
}

// startedAt is when a member's pod reached its node, or else when the member was made.
func (m member) startedAt() time.Time {
	if len(m.pods) == 1 && m.pod().Status.StartTime != nil && m.pod().Status.StartTime.After(m.created) {
		return m.pod().Status.StartTime.Time
	}
	return m.created
}

// startProblem does not count a short wait at a gate, where some controllers stop every pod.
func (m member) startProblem(now time.Time) string {
	problem := podstatus.Problem(m.ReplicaSet, m.pods)
	if problem == "" && m.awaitsNode() && now.Sub(m.created) >= minStartTimeout {
		return "a member has not started: " + podstatus.Stage(m.pods)
	}
	return problem
}

// slowStartOf says how far a slow member has come, if none is ready. It may only have a long warm-up, so it is kept.
func slowStartOf(members []member, now time.Time) string {
	if count(members, ready) > 0 {
		return ""
	}
	for _, m := range members {
		if m.phase == starting && now.Sub(m.startedAt()) >= slowStart {
			return "a member is slow to start: " + podstatus.Stage(m.pods)
		}
	}
	return ""
}

func claimOf(rs *appsv1.ReplicaSet) apis.Claim {
	text := rs.Annotations[apis.AnnotationClaim]
	if text == "" {
		return apis.Claim{}
	}
	var claim apis.Claim
	_ = json.Unmarshal([]byte(text), &claim) // An unreadable claim counts as one that has run out.
	return claim
}

// phaseOf decides where a member stands. Claimant is the ReplicaSet that the member's claim names, or nil.
func phaseOf(m member, revision string, claimant *appsv1.ReplicaSet, now time.Time) phase {
	if m.Annotations[apis.AnnotationClaim] != "" {
		if m.claim.Failed != "" || isAbandoned(m.claim, claimant, now) {
			return spent
		}
		return reserved
	}
	isCurrent := m.Annotations[apis.AnnotationRevision] == revision
	isReady := len(m.pods) == 1 && kube.IsReady(m.pods[0])
	switch {
	case *m.Spec.Replicas != 1, slices.ContainsFunc(m.pods, m.hasAdopted):
		return spent
	case isCurrent && isReady:
		return ready
	case isCurrent:
		return starting
	case isReady:
		return outdated
	default:
		return spent
	}
}

// isAbandoned reports whether nobody will finish a claim.
func isAbandoned(claim apis.Claim, claimant *appsv1.ReplicaSet, now time.Time) bool {
	if claim.UID == "" {
		return !now.Before(claim.Until)
	}
	// A claim for a gated ReplicaSet has no time limit. Some leader will settle it, and may need the member's volumes.
	stillWaiting := claimant != nil && string(claimant.UID) == claim.UID && kube.IsGated(&claimant.Spec.Template.Spec)
	return !stillWaiting
}

// hasAdopted reports whether a pod was made by another ReplicaSet, and then orphaned with this member's labels.
func (m member) hasAdopted(pod *corev1.Pod) bool {
	return strings.TrimSuffix(pod.GenerateName, "-") != m.Name
}

// count returns how many members are in a phase.
func count(members []member, wanted phase) int {
	n := 0
	for _, m := range members {
		if m.phase == wanted {
			n++
		}
	}
	return n
}

// renderMember returns a new member, with the annotations that admission lets only the server write.
// The checkpoint is nil unless the pool has one.
func renderMember(pool *engine.Pool, checkpoint *engine.Checkpoint) (manifest.Object, error) {
	draft, findings := draftMember(pool, checkpoint)
	if draft == nil {
		return nil, findings.Err()
	}
	object := draft.Object
	annotations := manifest.Ensure(object, "metadata", "annotations")
	annotations[apis.AnnotationPool] = pool.Key
	annotations[apis.AnnotationRevision] = pool.Revision
	annotations[apis.AnnotationClaim] = ""
	annotations[apis.AnnotationCreated] = apis.FormatTime(time.Now())
	manifest.Ensure(object, "spec", "template", "metadata", "annotations")[apis.AnnotationPool] = pool.Key
	manifest.Map(object, "spec")["replicas"] = int64(1)
	sandbox.AllowEviction(object)

	hasPrerequisites := sandbox.RecordPrerequisites(object, pool.Engine().Prerequisites(draft))
	if hasPrerequisites {
		sandbox.AddGate(object)
	}
	return object, nil
}
