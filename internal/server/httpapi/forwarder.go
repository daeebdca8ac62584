package httpapi

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/sandboxes"
)

// The headers in which E2B's clients name a sandbox and send its token.
const (
	headerSandboxID    = "E2b-Sandbox-Id"
	headerSandboxPort  = "E2b-Sandbox-Port"
	headerAccessToken  = "X-Access-Token"
	headerTrafficToken = "E2b-Traffic-Access-Token"
)

const (
	// lookupTimeout lets the cache catch up with a sandbox that another replica created a moment ago.
	lookupTimeout      = time.Second
	lookupPollInterval = 20 * time.Millisecond

	// forwarderPattern stands in the log where a route's pattern would.
	forwarderPattern = "forward to sandbox"
)

var (
	errNoToken = statusErrorf(http.StatusUnauthorized,
		"send the sandbox's token in X-Access-Token, or its team's key")
	errBadPort         = badRequestf("E2b-Sandbox-Port must be a number from 1 to 65535")
	errSandboxNotFound = statusErrorf(http.StatusNotFound, "sandbox not found")

	// E2B's SDKs take a 502 to mean that the sandbox has ended.
	errNotRunning = statusErrorf(http.StatusBadGateway, "the sandbox is not running")
	errNoReadyPod = statusErrorf(http.StatusBadGateway, "the sandbox has no ready pod")
	errNoAnswer   = statusErrorf(http.StatusBadGateway, "the sandbox does not answer on that port")
)

// accessStatement returns what a sandbox's token signs. It has the UID, so that no token outlives its sandbox.
func accessStatement(found *sandboxes.Sandbox) []string {
	return []string{"access", string(found.Object.UID)}
}

// target is the sandbox that a request is to be forwarded to.
type target struct {
	// id is empty for a request to the API itself.
	id string
	// port is empty for the sandbox's own port.
	port string
}

// targetOf reads a request's headers, or else a host of the form <port>-<ID>.domain.
func targetOf(r *http.Request) target {
	if id := r.Header.Get(headerSandboxID); id != "" {
		return target{id: id, port: r.Header.Get(headerSandboxPort)}
	}
	label, _, _ := strings.Cut(r.Host, ".")
	port, id, _ := strings.Cut(label, "-")
	if !sandbox.IsID(id) {
		return target{}
	}
	return target{id: id, port: port}
}

func (t target) hasValidPort() bool {
	if t.port == "" {
		return true
	}
	port, err := strconv.ParseUint(t.port, 10, 16)
	return err == nil && port > 0
}

// credentials are what a request offers for access to a sandbox. Either a key or a token is enough.
type credentials struct {
	caller auth.Caller
	hasKey bool
	token  string
}

// forwarder passes requests on to the pods of sandboxes.
type forwarder struct {
	server    *Server
	transport *http.Transport
}

func newForwarder(server *Server) *forwarder {
	return &forwarder{
		server: server,
		transport: &http.Transport{
			DialContext:            (&net.Dialer{Timeout: 5 * time.Second}).DialContext,
			DisableCompression:     true,
			MaxIdleConns:           500,
			MaxIdleConnsPerHost:    8,
			IdleConnTimeout:        30 * time.Second,
			MaxResponseHeaderBytes: maxHeaderBytes,
		},
	}
}

func (f *forwarder) forward(w http.ResponseWriter, r *http.Request, to target) {
	offered := f.credentialsOf(r)
	entry := f.server.newLogEntry(r, readOnly, offered.caller)
	address, err := f.waitForAddress(r.Context(), to, offered)
	if err != nil {
		// The header could hold any text, even a token that was sent in the wrong place.
		if sandbox.IsID(to.id) {
			entry.Object = f.server.sandboxLogName(to.id)
		}
		logRequest(r.Context(), forwarderPattern, entry, err)
		e2b.writeError(w, err)
		return
	}

	_ = http.NewResponseController(w).EnableFullDuplex() // Our server supports it.
	proxy := &httputil.ReverseProxy{
		Transport:     f.transport,
		FlushInterval: -1, // Streams are flushed after each write.
		Rewrite: func(request *httputil.ProxyRequest) {
			request.SetURL(&url.URL{Scheme: "http", Host: address})
			request.SetXForwarded()
			f.removeCredentials(request.Out)
			if strings.HasSuffix(address, ":49983") {
				f.addToken(request.Out, to, offered)
			}
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) {
			e2b.writeError(w, errNoAnswer)
		},
	}
	proxy.ServeHTTP(w, r)
}

// addToken gives the sandbox's token to its daemon, which demands it.
func (f *forwarder) addToken(r *http.Request, to target, offered credentials) {
	if found, err := f.findSandbox(r.Context(), to.id, offered); err == nil {
		r.Header.Set(headerAccessToken, f.server.Signer.Sign("access", string(found.Object.UID)))
	}
}

func (f *forwarder) credentialsOf(r *http.Request) credentials {
	caller, hasKey := f.server.Keys.Find(apiKeyOf(r))
	token := cmp.Or(r.Header.Get(headerAccessToken), r.Header.Get(headerTrafficToken))
	return credentials{caller: caller, hasKey: hasKey, token: token}
}

// removeCredentials keeps our keys and tokens from the code in the sandbox. Any other Authorization is meant for it.
func (f *forwarder) removeCredentials(r *http.Request) {
	r.Header.Del(headerAPIKey)
	r.Header.Del(headerAccessToken)
	r.Header.Del(headerTrafficToken)
	if _, isOurKey := f.server.Keys.Find(apiKeyOf(r)); isOurKey {
		r.Header.Del("Authorization")
	}
}

// waitForAddress returns where a request may go. That is always a port of the sandbox's own pod, whatever host the
// request names.
func (f *forwarder) waitForAddress(ctx context.Context, to target, offered credentials) (address string, err error) {
	if !offered.hasKey && offered.token == "" {
		return "", errNoToken
	}
	if !to.hasValidPort() {
		return "", errBadPort
	}
	isSettled := func(ctx context.Context) (bool, error) {
		address, err = f.findAddress(ctx, to, offered)
		return err == nil || errors.Is(err, errNoToken), nil
	}
	// After a timeout, the last try's error says more than the poll's.
	_ = wait.PollUntilContextTimeout(ctx, lookupPollInterval, lookupTimeout, true, isSettled)
	return address, err
}

func (f *forwarder) findAddress(ctx context.Context, to target, offered credentials) (string, error) {
	found, err := f.findSandbox(ctx, to.id, offered)
	if err != nil {
		return "", err
	}
	for _, pod := range f.server.Sandboxes.Cluster.Pods(ctx, found.Object) {
		if canForwardTo(pod) {
			return net.JoinHostPort(pod.Status.PodIP, cmp.Or(to.port, strconv.Itoa(found.Port))), nil
		}
	}
	return "", errNoReadyPod
}

// findSandbox returns the sandbox that has an ID, if the credentials allow access to it.
func (f *forwarder) findSandbox(ctx context.Context, id string, offered credentials) (*sandboxes.Sandbox, error) {
	exists := false
	for _, rs := range f.server.Sandboxes.Cluster.WithID(ctx, id) {
		found := sandboxes.FromReplicaSet(&rs)
		if found == nil {
			continue
		}
		if f.allows(offered, found) {
			return found, nil
		}
		exists = true
	}
	switch {
	case offered.hasKey:
		// A team is not told that another team's sandbox exists.
		return nil, errSandboxNotFound
	case exists:
		return nil, errNoToken
	}
	return nil, errNotRunning
}

func (f *forwarder) allows(offered credentials, found *sandboxes.Sandbox) bool {
	if offered.hasKey && found.BelongsTo(offered.caller) {
		return true
	}
	return f.server.Signer.Verify(offered.token, accessStatement(found)...)
}

// canForwardTo refuses a pod in its node's network, whose address would reach everything that listens on the node.
func canForwardTo(pod *corev1.Pod) bool {
	return kube.IsReady(pod) && pod.Status.PodIP != "" && !pod.Spec.HostNetwork
}
