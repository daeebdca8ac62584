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
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
)

// member is a pool's ReplicaSet, as the cache shows it.
type member struct {
	*appsv1.ReplicaSet
	pods    []*corev1.Pod
	created time.Time
	phase   phase
	trouble string
	claim   apis.Claim
}

// members returns a pool's members, oldest first.
func members(ctx context.Context, c *kube.Cluster, key, revision string) []member {
	sets := c.Members(ctx, key)
	all := make([]member, 0, len(sets))
	for i := range sets {
		if rs := &sets[i]; rs.DeletionTimestamp == nil {
			m := member{ReplicaSet: rs, pods: c.Pods(ctx, rs), created: kube.Created(rs)}
			m.judge(revision, func() bool {
				waiting := c.ReplicaSet(ctx, rs.Namespace, m.claim.Name)
				return waiting != nil && string(waiting.UID) == m.claim.UID && kube.IsGated(&waiting.Spec.Template.Spec)
			})
			all = append(all, m)
		}
	}
	slices.SortFunc(all, func(a, b member) int { return a.created.Compare(b.created) })
	return all
}

func (m *member) judge(revision string, awaited func() bool) {
	switch text := m.Annotations[apis.AnnotationClaim]; {
	case text != "":
		_ = json.Unmarshal([]byte(text), &m.claim) // An unreadable claim has run out.
		// A stub's claim has no time limit: some leader will settle it, and may need the member's volumes.
		abandoned := m.claim.UID == "" && !time.Now().Before(m.claim.Until) || m.claim.UID != "" && !awaited()
		if m.phase = reserved; m.claim.Failed != "" || abandoned {
			m.phase = spent
		}
	case *m.Spec.Replicas != 1, slices.ContainsFunc(m.pods, m.adopted):
		m.phase = spent
	case m.Annotations[apis.AnnotationRevision] != revision:
		m.phase = outdated
	case len(m.pods) == 1 && kube.IsReady(m.pods[0]):
		m.phase = ready
	default:
		m.phase, m.trouble = starting, kube.StartProblem(m.ReplicaSet, m.pods)
	}
}

// adopted reports whether a pod was made by another ReplicaSet, and orphaned with this member's labels.
func (m *member) adopted(pod *corev1.Pod) bool {
	return strings.TrimSuffix(pod.GenerateName, "-") != m.Name
}

// newMember renders a member with the marks that admission lets only the server write.
func newMember(p *engine.Pool) (manifest.Object, error) {
	d, findings := p.Member(sandbox.NewID())
	if d == nil {
		return nil, findings.Err()
	}
	annotations := manifest.Ensure(d.Object, "metadata", "annotations")
	annotations[apis.AnnotationPool], annotations[apis.AnnotationRevision], annotations[apis.AnnotationClaim] = p.Key, p.Revision, ""
	annotations[apis.AnnotationCreated] = apis.FormatTime(time.Now())
	manifest.Ensure(d.Object, "spec", "template", "metadata", "annotations")[apis.AnnotationPool] = p.Key
	manifest.Map(d.Object, "spec")["replicas"] = int64(1)
	if sandbox.RecordPrerequisites(d.Object, p.Engine().Prerequisites(d)) {
		sandbox.AddGate(d.Object)
	}
	return d.Object, nil
}
