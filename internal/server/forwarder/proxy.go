package forwarder

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"syscall"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/envd"
)

const (
	connectTimeout      = 5 * time.Second
	maxReplyHeaderBytes = 64 << 10

	headerPolicy = "Content-Security-Policy"
	headerScheme = "X-Forwarded-Proto"
)

var dialer = &net.Dialer{Timeout: connectTimeout}

// silent keeps a sandbox that breaks off its replies from filling the server's log.
var silent = log.New(io.Discard, "", 0)

func newTransport(dial func(ctx context.Context, network, address string) (net.Conn, error)) *http.Transport {
	return &http.Transport{
		DialContext:            dial,
		DisableCompression:     true,
		MaxIdleConns:           500,
		MaxIdleConnsPerHost:    8,
		IdleConnTimeout:        30 * time.Second,
		MaxResponseHeaderBytes: maxReplyHeaderBytes,
	}
}

// destinationKey is how dialDaemon learns whose daemon it connects to.
type destinationKey struct{}

// dialDaemon sees to it that a daemon is armed before any request reaches it. A request could not be repeated after a
// refusal, since its body is streamed. Once for each connection is enough, because none outlives its daemon.
func (f *Forwarder) dialDaemon(ctx context.Context, network, address string) (net.Conn, error) {
	dest, ok := ctx.Value(destinationKey{}).(*destination)
	if !ok {
		return nil, errors.New("the request has no destination")
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	if err := f.Armer.EnsureArmed(ctx, dest.sandbox.Object, dest.pod); err != nil {
		return nil, fmt.Errorf("arming the daemon: %w", err)
	}
	return dialer.DialContext(ctx, network, address)
}

// proxy copies one request and its reply, a buffer at a time. The reply may start before the request has ended.
func (f *Forwarder) proxy(w http.ResponseWriter, r *http.Request, to target, dest *destination) {
	_ = http.NewResponseController(w).EnableFullDuplex() // Our server supports it.
	body := newRequestBody(r)
	r = r.WithContext(context.WithValue(r.Context(), destinationKey{}, dest))
	r.Body = body

	proxy := &httputil.ReverseProxy{
		Transport:     f.portTransport,
		FlushInterval: -1, // Streams are flushed after each write.
		ErrorLog:      silent,
		Rewrite:       func(request *httputil.ProxyRequest) { f.rewrite(request, to, dest) },
		ModifyResponse: func(reply *http.Response) error {
			confine(reply.Header, to, dest.port)
			body.closeIfUnread(reply.Header)
			return nil
		},
		ErrorHandler: func(w http.ResponseWriter, r *http.Request, err error) {
			body.closeIfUnread(w.Header())
			answerFailure(w, r, to, dest, err)
		},
	}
	if dest.isDaemon() {
		proxy.Transport = f.daemonTransport
	}
	proxy.ServeHTTP(w, r)
}

func (f *Forwarder) rewrite(request *httputil.ProxyRequest, to target, dest *destination) {
	out := request.Out
	to.cutPrefix(out.URL)
	request.SetURL(&url.URL{Scheme: "http", Host: dest.address()})

	// ReverseProxy drops the parameters that it cannot parse. Only on the daemon's port has the server judged a query.
	if dest.port != apis.EnvdPort {
		out.URL.RawQuery = request.In.URL.RawQuery
	}

	// A program in the sandbox makes its own links from these.
	out.Host = request.In.Host
	request.SetXForwarded()
	if request.In.Header.Get(headerScheme) == "https" {
		out.Header.Set(headerScheme, "https")
	}
	if to.form == byPath {
		out.Header.Set("X-Forwarded-Prefix", to.prefix)
	}
	if to.form == byPath || to.form == bySignature {
		// These are the cookies of the web page's host, such as those of a sign-in proxy in front of it.
		out.Header.Del("Cookie")
	}

	if dest.grant == toSignedLink {
		query := out.URL.Query()
		query.Set(apis.LinkSignatureParameter, dest.link.Signature)
		out.URL.RawQuery = query.Encode()
	}
	f.removeCredentials(out)
	// A signed link gets no token, so the daemon too holds it to its one file.
	if dest.isDaemon() && dest.grant == toOwner {
		out.Header.Set(apis.EnvdTokenHeader, envd.Token(f.Signer, dest.sandbox.Object.UID))
	}
}

// confine changes a reply's headers so that a browser gives it no power over the web page's origin, where the key is.
func confine(header http.Header, to target, port int) {
	if to.form == byHost && port != apis.EnvdPort {
		return
	}
	// A browser enforces every policy that a reply has, so the sandbox's own cannot loosen this one.
	header[headerPolicy] = slices.Insert(header[headerPolicy], 0, "sandbox")
	if to.form == byHeader {
		// No link has this form, so the reply goes to a program.
		return
	}
	for _, name := range []string{"Set-Cookie", "Clear-Site-Data", "Service-Worker-Allowed", "Alt-Svc"} {
		header.Del(name)
	}
	location := header.Get("Location")
	isOwnPath := strings.HasPrefix(location, "/") && !strings.HasPrefix(location, "//")
	if isOwnPath && !strings.HasPrefix(location, to.prefix+"/") {
		header.Set("Location", to.prefix+location)
	}
}

// answerFailure answers for a port that gave no reply.
func answerFailure(w http.ResponseWriter, r *http.Request, to target, dest *destination, err error) {
	lacksDaemon := dest.port == apis.EnvdPort && !dest.sandbox.HasDaemon() && errors.Is(err, syscall.ECONNREFUSED)
	switch {
	case !lacksDaemon:
		writeError(w, r, errNoAnswer)
	case dest.isHealthCheck(to.path):
		// This is how the SDKs ask whether a sandbox is running, and it is.
		w.WriteHeader(http.StatusNoContent)
	default:
		writeError(w, r, errNoDaemon(dest.sandbox.Template))
	}
}
