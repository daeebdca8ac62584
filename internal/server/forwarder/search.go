package forwarder

import (
	"cmp"
	"context"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
)

// Anyone can send a link that names no sandbox, and checking it takes a hash for every sandbox there is.
const (
	// maxSearchedLink bounds what is hashed. It is the longest path that Linux takes, and a user's name.
	maxSearchedLink = 4096 + 256
	// maxQueuedSearches wait for their turn. Any more are refused.
	maxQueuedSearches = 64
	// restFactor is how many times its own duration the queue rests after a search. Searches then use at most a
	// quarter of one core.
	restFactor = 3
	// catchUpDelay lets the cache catch up before the one further search that a link gets.
	catchUpDelay = 200 * time.Millisecond
)

// searchForSigner returns the ID of the sandbox whose token has signed the request's link.
func (f *Forwarder) searchForSigner(ctx context.Context, offered credentials) (string, error) {
	if offered.link == nil {
		return "", unauthorized(cmp.Or(offered.linkErr, apis.ErrLinkUnsigned))
	}
	link := *offered.link
	if err := checkBeforeSearch(link, time.Now()); err != nil {
		return "", unauthorized(err)
	}
	for _, delay := range []time.Duration{0, catchUpDelay} {
		time.Sleep(delay)
		var id string
		err := f.searches.run(ctx, func() { id = f.signerOf(ctx, link) })
		if err != nil || id != "" {
			return id, err
		}
	}
	return "", unauthorized(apis.ErrLinkInvalid)
}

// checkBeforeSearch refuses a link that no sandbox would accept.
func checkBeforeSearch(link apis.SignedLink, now time.Time) error {
	if len(link.Path)+len(link.User) > maxSearchedLink || len(link.Signature) != len(link.Sign("any token")) {
		return apis.ErrLinkInvalid
	}
	if link.Expired(now) {
		return apis.ErrLinkExpired
	}
	return nil
}

// signerOf returns a sandbox's ID, or "".
func (f *Forwarder) signerOf(ctx context.Context, link apis.SignedLink) string {
	all := f.Cluster.ReplicaSets(ctx)
	for i := range all {
		rs := &all[i]
		hasSigned := func(signer *auth.Signer) bool {
			return signer != nil && link.SignedWith(envd.Token(signer, rs.UID))
		}
		if kube.IsSandbox(rs) && (hasSigned(f.Signer) || hasSigned(f.Signer.Previous())) {
			return rs.Labels[apis.LabelID]
		}
	}
	return ""
}

// searchQueue runs one search at a time, and rests between them.
type searchQueue struct {
	// Each channel is a semaphore.
	places, turn chan struct{}
}

func newSearchQueue() *searchQueue {
	return &searchQueue{places: make(chan struct{}, maxQueuedSearches), turn: make(chan struct{}, 1)}
}

// run calls search when its turn has come.
func (q *searchQueue) run(ctx context.Context, search func()) error {
	select {
	case q.places <- struct{}{}:
		defer func() { <-q.places }()
	default:
		return errSearchBusy
	}
	select {
	case q.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	started := time.Now()
	defer func() { time.AfterFunc(restFactor*time.Since(started), func() { <-q.turn }) }()
	search()
	return nil
}
