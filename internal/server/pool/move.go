package pool

import (
	"context"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/server/kube"
)

const claimantPollInterval = 20 * time.Millisecond

// Move claims a member for a ReplicaSet whose own pod waits at the gate, and moves the member's pod to that
// ReplicaSet. The ReplicaSet controller then has one pod too many, and deletes the one that waits. Move returns the
// pod, and the member that it came from.
func (c *Claimer) Move(
	ctx context.Context, request Request, to *appsv1.ReplicaSet,
) (*corev1.Pod, *appsv1.ReplicaSet, error) {
	// Once the sandbox is deleted, no further member should be spent on it.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go c.cancelWhenDeleted(ctx, to, cancel)

	request.setOrigin(kube.OriginOf(to))
	var claimed member
	err := c.tryMembers(ctx, &request, func(ctx context.Context, try *attempt) error {
		claimed = try.member
		if err := c.prepare(ctx, try, &request, to); err != nil {
			return err
		}
		return c.handOver(ctx, try.member, to)
	})
	if err != nil {
		return nil, nil, err
	}
	return claimed.pod(), claimed.ReplicaSet, nil
}

func (c *Claimer) cancelWhenDeleted(ctx context.Context, rs *appsv1.ReplicaSet, cancel context.CancelFunc) {
	check := func(ctx context.Context) {
		latest := c.Cluster.ReplicaSet(ctx, rs.Namespace, rs.Name)
		if latest == nil || latest.UID != rs.UID {
			cancel()
		}
	}
	wait.UntilWithContext(ctx, check, claimantPollInterval)
}

// Reserved lists the members that a claim has reserved for a ReplicaSet.
func (c *Claimer) Reserved(ctx context.Context, pools []*engine.Pool, rs *appsv1.ReplicaSet) []*appsv1.ReplicaSet {
	var found []*appsv1.ReplicaSet
	for _, pool := range pools {
		for _, m := range listUnexamined(ctx, c.Cluster, pool.Key) {
			if claimOf(m.ReplicaSet).UID == string(rs.UID) {
				found = append(found, m.ReplicaSet)
			}
		}
	}
	return found
}
