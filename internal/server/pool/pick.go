package pool

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/server/kube"
)

const (
	// nearlyReadyWait is about what a cold start takes, so a longer wait could not pay.
	nearlyReadyWait = 1500 * time.Millisecond
	// probeLag is how long the kubelet takes to probe a container that serves at once, and to report that.
	probeLag           = 3 * time.Second
	memberPollInterval = 10 * time.Millisecond
)

// AnyReady reports whether one of the pools has a ready member. One that is nearly ready does not count, because a
// stub's user reads from its admission how it starts.
func (c *Claimer) AnyReady(ctx context.Context, pools []*engine.Pool) bool {
	return slices.ContainsFunc(pools, func(pool *engine.Pool) bool {
		return slices.ContainsFunc(listUnexamined(ctx, c.Cluster, pool.Key), func(m member) bool {
			return m.examined(ctx, c.Cluster, pool.Key, pool.Revision).phase == ready
		})
	})
}

// isNearlyReady reports whether a member's container has just started. One that has run for longer has a slow warm-up,
// whose end is not known.
func (m member) isNearlyReady(now time.Time) bool {
	if m.phase != starting || m.problem != "" || len(m.pods) != 1 {
		return false
	}
	container := kube.MainStatus(m.pod())
	running := container.State.Running
	return running != nil && container.RestartCount == 0 && now.Sub(running.StartedAt.Time) < probeLag
}

// awaitMember is pickMember, with a short wait if a member is nearly ready and no other claim here waits for it.
func (c *Claimer) awaitMember(ctx context.Context, request *Request) (member, error) {
	m, err := c.pickMember(ctx, request)
	if !errors.Is(err, ErrNoneReady) {
		return m, err
	}
	stopWaiting, isWorthIt := c.joinWait(ctx, request.Pools)
	if !isWorthIt {
		return m, err
	}
	defer stopWaiting()
	// After the timeout, err says why there is no member.
	_ = wait.PollUntilContextTimeout(ctx, memberPollInterval, nearlyReadyWait, false, func(context.Context) (bool, error) {
		m, err = c.pickMember(ctx, request)
		return !errors.Is(err, ErrNoneReady), nil
	})
	return m, err
}

func (c *Claimer) joinWait(ctx context.Context, pools []*engine.Pool) (leave func(), hasJoined bool) {
	for _, pool := range pools {
		for _, m := range listMembers(ctx, c.Cluster, pool.Key, pool.Revision) {
			if !m.isNearlyReady(time.Now()) {
				continue
			}
			if _, isAwaited := c.awaited.LoadOrStore(m.UID, true); !isAwaited {
				return func() { c.awaited.Delete(m.UID) }, true
			}
		}
	}
	return nil, false
}

// pickMember returns a ready member of the first pool that has one on a node that is large enough. No other claim on
// this replica will pick the same.
func (c *Claimer) pickMember(ctx context.Context, request *Request) (member, error) {
	whyNone := ErrNoneReady
	for _, pool := range request.Pools {
		for _, m := range c.inPickingOrder(listUnexamined(ctx, c.Cluster, pool.Key), request) {
			if _, isTried := c.tried.Load(m.UID); isTried {
				continue
			}
			m = m.examined(ctx, c.Cluster, pool.Key, pool.Revision)
			if m.phase != ready {
				continue
			}
			if err := m.checkSuits(request.Files); err != nil {
				whyNone = err
				continue
			}
			if node := c.Cluster.Node(ctx, m.pod().Spec.NodeName); node != nil && !request.Size.FitsOn(node) {
				whyNone = fmt.Errorf("no member's node is large enough for %s", kube.DescribeAmounts(request.Size.Requests))
				continue
			}
			_, alreadyTried := c.tried.LoadOrStore(m.UID, true)
			if !alreadyTried {
				return m, nil
			}
		}
	}
	return member{}, whyNone
}

// inPickingOrder keeps replicas from racing. The leader starts at the oldest member, and the others at the youngest.
// A claim that loses a race all the same goes on at random.
func (c *Claimer) inPickingOrder(oldestFirst []member, request *Request) []member {
	switch {
	case request.hasLostRace:
		rand.Shuffle(len(oldestFirst), func(i, j int) { oldestFirst[i], oldestFirst[j] = oldestFirst[j], oldestFirst[i] })
	case !c.isLeader():
		slices.Reverse(oldestFirst)
	}
	return oldestFirst
}

func (c *Claimer) isLeader() bool {
	select {
	case <-c.Elected:
		return true
	default:
		return false
	}
}
