// Package forwarder passes requests on to the ports of sandboxes, for those who may reach them.
package forwarder

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/singleflight"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/connlimit"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/fairshare"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/sandboxes"
)

const (
	// lookupTimeout lets the cache catch up with a sandbox that another replica created a moment ago.
	lookupTimeout = time.Second
	// healthLookupTimeout is shorter, because a client may wait only a second to hear that its sandbox has ended.
	healthLookupTimeout = lookupTimeout / 2
	lookupPollInterval  = 20 * time.Millisecond

	// logDetail stands in the log where a route's pattern would.
	logDetail = "forward to sandbox"
)

// Options are what a Forwarder needs.
type Options struct {
	Cluster *kube.Cluster
	Signer  *auth.Signer
	Armer   *envd.Armer
	// Sandboxes resumes those that are paused.
	Sandboxes *sandboxes.Service
	// CallerOf returns the owner of a request's API key, if it has a valid one.
	CallerOf      func(*http.Request) (auth.Caller, bool)
	PublicTraffic sandboxes.PublicTraffic
	// MaxOpenRequests is how many requests one team may have in flight.
	MaxOpenRequests int
	// Shares slows a flood of refused requests.
	Shares *fairshare.Shares
}

// Forwarder serves the requests for which Handles is true.
type Forwarder struct {
	Options
	open     *openRequests
	searches *searchQueue
	resumes  singleflight.Group
	activity activity
	// Daemons have a transport of their own, which arms them as it connects.
	portTransport, daemonTransport *http.Transport
}

// New returns a Forwarder.
func New(options Options) *Forwarder {
	f := &Forwarder{
		Options:  options,
		open:     newOpenRequests(options.MaxOpenRequests),
		searches: newSearchQueue(),
	}
	f.portTransport = newTransport(dialer.DialContext)
	f.daemonTransport = newTransport(f.dialDaemon)
	return f
}

// Handles reports whether a request is for a sandbox, and not for the API.
func Handles(r *http.Request) bool {
	return targetOf(r).form != notForwarded
}

// ServeHTTP forwards a request, or says why it does not.
func (f *Forwarder) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	started := time.Now()
	to := targetOf(r)
	offered := f.credentialsOf(r, to)
	err := f.forward(w, r, to, offered)
	if err == nil {
		return
	}
	// A 502 is how a client learns that its sandbox has ended, and it may not wait long for that.
	isFlood := refusalOf(err).Status < http.StatusInternalServerError &&
		f.Shares.Brake(offered.caller.Team).Apply(r.Context())
	if isDenial(err) && !isFlood {
		audit.Log(r.Context(), audit.Entry{
			Action:  audit.Authorize,
			User:    offered.caller.User,
			Team:    offered.caller.Team,
			Object:  f.logName(r.Context(), to),
			Result:  audit.Denied,
			Detail:  logDetail,
			Started: started,
		})
	}
	writeError(w, r, err)
}

// logName names a target without repeating a secret: a public ID, or a token that was sent in the wrong place.
func (f *Forwarder) logName(ctx context.Context, to target) string {
	if candidates := slices.Concat(f.withID(ctx, to), f.named(ctx, to)); len(candidates) > 0 {
		return candidates[0].Object.Namespace + "/" + candidates[0].Object.Name
	}
	if !sandbox.IsID(to.reference) {
		return ""
	}
	return f.Cluster.Namespace + "/" + sandbox.ShortID(to.reference)
}

// forward returns an error only if it has written nothing.
func (f *Forwarder) forward(w http.ResponseWriter, r *http.Request, to target, offered credentials) error {
	if _, err := to.portOr(apis.EnvdPort); err != nil {
		return err
	}
	if to.form == bySignature {
		id, err := f.searchForSigner(r.Context(), offered)
		if err != nil {
			return err
		}
		to.reference = id
	}
	dest, err := f.waitForDestination(r.Context(), to, offered)
	if err != nil {
		return err
	}
	if dest.isForServerAlone(to.path) {
		return errServerAlone
	}

	allowance := allowanceOf(dest)
	if !f.open.add(allowance) {
		return errTooManyRequests(f.MaxOpenRequests)
	}
	defer f.open.remove(allowance)
	defer connlimit.Hold(r.Context(), allowance.owner())()
	if dest.isHealthCheck(to.path) && f.isDeleted(r.Context(), dest.sandbox) {
		return errNotRunning
	}
	dest, err = f.resumeIfPaused(r.Context(), dest, to, offered)
	if err != nil {
		return err
	}
	defer f.keepAwake(r.Context(), dest)()
	f.proxy(w, r, to, dest)
	return nil
}

// mayBeStale are the answers that may change once the cache has caught up.
var mayBeStale = []error{errUnknownSandbox, errNoReadyPod, errPaused, errPausedHealth}

func lookupTimeoutFor(to target) time.Duration {
	if to.path == apis.EnvdHealthPath {
		return healthLookupTimeout
	}
	return lookupTimeout
}

// waitForDestination returns a destination with no pod if the request is to resume its sandbox.
func (f *Forwarder) waitForDestination(ctx context.Context, to target, offered credentials) (*destination, error) {
	var dest *destination
	var err error
	isSettled := func(ctx context.Context) (bool, error) {
		dest, err = f.findDestination(ctx, to, offered)
		return !slices.Contains(mayBeStale, err), nil
	}
	// After a timeout, the last try's error says more than the poll's.
	_ = wait.PollUntilContextTimeout(ctx, lookupPollInterval, lookupTimeoutFor(to), true, isSettled)
	if errors.Is(err, errUnknownSandbox) {
		return nil, offered.unknownSandboxError(to)
	}
	return dest, err
}
