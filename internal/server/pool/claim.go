package pool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/fence"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
)

const (
	// maxFailures keeps one request from emptying a pool whose members all fail.
	maxFailures = 2
	// writeTimeout is a claim's time for its resize, its network and its writes. The template's startupTimeout is added.
	writeTimeout = 30 * time.Second
	// cacheLag is how long the cache may take to show a write.
	cacheLag = 5 * time.Second
)

// ErrNoneReady means that the pools had no member to try.
var ErrNoneReady = errors.New(engine.ReasonNoMemberReady)

// errTaken means that another claim got the member first.
var errTaken = errors.New("the member was taken")

// refusedError ends a claim that no member could satisfy. The member is as it was.
type refusedError struct{ error }

func (e refusedError) Unwrap() error { return e.error }

// Claimer hands out members. Every replica may have one, because a compare-and-swap on the member settles each race.
type Claimer struct {
	Cluster *kube.Cluster
	Armer   *envd.Armer
	Fence   *fence.Checker
	// Elected is closed once this replica leads. It is optional.
	Elected <-chan struct{}

	bursts bursts
	// awaited holds the UIDs of the nearly ready members for which a claim on this replica waits.
	awaited sync.Map
	// tried holds the UIDs of the members that this replica has just picked. Its cache may still show them as idle.
	tried sync.Map
	// ignoresResizes holds the keys of the pools in which a resize has just had no effect.
	ignoresResizes sync.Map
}

// Request describes the sandbox that a member must become.
type Request struct {
	engine.StartPlan
	Size kube.Size

	// User, Team and Template are optional, and only for the log. A claim takes them from the sandbox's ReplicaSet
	// where it has one. Relabel has none until it has found a ready member.
	User     string
	Team     string
	Template string

	// isNarrowed is set once a member has had to leave its pool's NetworkPolicy.
	isNarrowed bool
	// hasLostRace is set once another claim has got a member first.
	hasLostRace bool
}

func (r *Request) setOrigin(origin kube.Origin) {
	r.User = origin.User
	r.Team = origin.Team
	r.Template = origin.Template
}

// tryMembers calls take with one member after another, until it succeeds. It discards each member that fails.
func (c *Claimer) tryMembers(ctx context.Context, request *Request, take func(context.Context, *attempt) error) error {
	claimStarted := time.Now()
	var lastErr error
	for failures := 0; failures < maxFailures && ctx.Err() == nil; {
		m, err := c.awaitMember(ctx, request)
		if err != nil {
			if failures == 0 {
				audit.Log(ctx, request.noMemberEntry(claimStarted, err))
			}
			return cmp.Or(lastErr, err)
		}

		try := &attempt{member: m}
		attemptStarted := time.Now()
		attemptCtx, cancel := context.WithTimeout(ctx, request.timeout())
		err = take(attemptCtx, try)
		cancel()
		time.AfterFunc(cacheLag, func() { c.tried.Delete(m.UID) })
		_, isRefused := errors.AsType[refusedError](err)
		if try.reservation != "" {
			audit.Log(ctx, request.attemptEntry(m, attemptStarted, err))
		}
		switch {
		case err == nil:
			metrics.ClaimTime.Observe(time.Since(claimStarted).Seconds())
			return nil
		case isRefused:
			c.tried.Delete(m.UID)
			return err
		case errors.Is(err, errTaken):
			request.hasLostRace = true
			continue
		}
		failures++
		lastErr = fmt.Errorf("member %s failed: %w", m.Name, err)
		isCustom := request.isCustom()
		c.discard(ctx, try, err, isCustom)
		if isCustom {
			break
		}
	}
	return cmp.Or(lastErr, ErrNoneReady)
}

// timeout is how long one member may take to become the sandbox.
func (r *Request) timeout() time.Duration {
	timeout := r.Startup.Timeout + writeTimeout
	if r.Files != nil {
		timeout += envd.RestoreTimeout(r.Files.Layer)
	}
	return timeout
}

// isCustom reports whether the request has a size, a network, files or variables of its own, with which any member
// might fail. Such a failure says nothing about the pool, and a second member would only be lost too.
func (r *Request) isCustom() bool {
	_, isRestoredWhileIdle := r.Pools[0].Checkpoint()
	if r.isNarrowed || len(r.Startup.Env) > 0 || r.Files != nil && !isRestoredWhileIdle {
		return true
	}
	return r.hasOwnSize()
}

func (r *Request) hasOwnSize() bool {
	plain := r.Pools[0].Plain
	if plain == nil {
		return false
	}
	usual := kube.SizeOf(manifest.TypedPodSpec(plain.Object))
	return !r.Size.FitsIn(usual) || !usual.FitsIn(r.Size)
}

// attemptEntry returns the log entry for one member that a claim tried.
func (r *Request) attemptEntry(m member, started time.Time, err error) audit.Entry {
	entry := r.logEntry(started, err)
	entry.Object = m.Namespace + "/" + m.Name
	entry.Detail = m.Annotations[apis.AnnotationPool]
	if errors.Is(err, errTaken) {
		entry.Detail += ": " + errTaken.Error()
	}
	return entry
}

// noMemberEntry returns the log entry for a claim that found no member. It names the claim's first pool.
func (r *Request) noMemberEntry(started time.Time, whyNone error) audit.Entry {
	entry := r.logEntry(started, whyNone)
	entry.Detail = whyNone.Error()
	if len(r.Pools) > 0 {
		entry.Detail = r.Pools[0].Key + ": " + entry.Detail
	}
	return entry
}

func (r *Request) logEntry(started time.Time, err error) audit.Entry {
	return audit.Entry{
		Action:   audit.ClaimMember,
		User:     r.User,
		Team:     r.Team,
		Template: r.Template,
		Err:      err,
		Started:  started,
		// A burst that empties a pool brings both, and its requests then start cold.
		IsRoutine: errors.Is(err, errTaken) || errors.Is(err, ErrNoneReady),
	}
}
