package proxy

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	stdlog "log"
	"net"
	"net/http"
	"time"

	"github.com/elazarl/goproxy"
	"github.com/go-logr/logr"
	"golang.org/x/sync/errgroup"

	"helm-sandbox/internal/core/network"
)

const (
	maxHeaderBytes = 64 << 10
	headerTimeout  = 10 * time.Second
	idleTimeout    = time.Minute
)

// proxy decides each request, and leaves the relaying to goproxy.
type proxy struct {
	pods    *directory
	outside Outside
	roots   *x509.CertPool
	log     logr.Logger
	metrics *metrics

	relay   *goproxy.ProxyHttpServer
	clients *clients
	// opened takes the connections whose TLS the proxy has opened.
	opened *queueListener
}

func newProxy(pods *directory, outside Outside, roots *x509.CertPool, log logr.Logger) *proxy {
	p := &proxy{pods: pods, outside: outside, roots: roots, log: log, clients: newClients(), opened: newQueueListener()}
	p.metrics = newMetrics(p.clients.count)
	p.relay = goproxy.NewProxyHttpServer()
	// Its lines are about peers that have hung up, and may hold a URL's query.
	p.relay.Logger = stdlog.New(io.Discard, "", 0)
	p.relay.KeepAcceptEncoding = true
	p.relay.ConnectDialWithReq = func(r *http.Request, _, _ string) (net.Conn, error) { return p.dialTunnel(r.Context()) }
	p.relay.OnRequest().HandleConnectFunc(p.chooseTunnel)
	p.relay.OnRequest().DoFunc(func(r *http.Request, ctx *goproxy.ProxyCtx) (*http.Request, *http.Response) {
		ctx.RoundTripper = goproxy.RoundTripperFunc(p.roundTrip)
		return r, nil
	})
	return p
}

func (p *proxy) serve(ctx context.Context, addr string) error {
	listener, err := (&net.ListenConfig{}).Listen(ctx, "tcp", addr)
	if err != nil {
		return fmt.Errorf("opening the proxy's port: %w", err)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return serveUntilDone(ctx, newServer(p.serveClient), p.clients.limit(listener)) })
	group.Go(func() error { return serveUntilDone(ctx, newServer(p.serveOpened), p.opened) })
	group.Go(func() error {
		p.clients.watch(ctx, p.isStillAllowed)
		return nil
	})
	return group.Wait()
}

func newServer(handler http.HandlerFunc) *http.Server {
	return &http.Server{
		Handler:           handler,
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		ConnContext:       withClient,
		// A sandbox could fill the log with failed handshakes.
		ErrorLog: stdlog.New(io.Discard, "", 0),
	}
}

// serveClient takes a CONNECT, or a request for a plain HTTP URL.
func (p *proxy) serveClient(w http.ResponseWriter, r *http.Request) {
	client := clientOf(r.Context())
	if client.pace.Wait(r.Context()) != nil {
		return
	}
	_, password, hasPassword := proxyAuthorization(r)
	if !hasPassword {
		// Git sends its password only when it is asked.
		w.Header().Set("Proxy-Authenticate", `Basic realm="sandbox"`)
		http.Error(w, "Use the proxy as the variable HTTPS_PROXY names it.", http.StatusProxyAuthRequired)
		return
	}
	target, err := targetOf(r)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	p.decideAndRelay(w, r, &passage{password: password, target: target, isTunnel: r.Method == http.MethodConnect})
}

// serveOpened takes a request from inside a tunnel whose TLS the proxy has opened.
func (p *proxy) serveOpened(w http.ResponseWriter, r *http.Request) {
	client := clientOf(r.Context())
	if client.pace.Wait(r.Context()) != nil {
		return
	}
	tunnel := client.passage.Load()
	// Whatever the request says, it goes where the tunnel goes.
	r.URL.Scheme = "https"
	r.URL.Host = tunnel.target.String()
	p.decideAndRelay(w, r, &passage{password: tunnel.password, target: tunnel.target, isOpened: true})
}

func (p *proxy) decideAndRelay(w http.ResponseWriter, r *http.Request, way *passage) {
	err := p.decide(r, way)
	p.record(clientOf(r.Context()), way, err)
	if err != nil {
		refuse(w, r, err)
		return
	}
	p.relay.ServeHTTP(w, r)
}

func proxyAuthorization(r *http.Request) (user, password string, ok bool) {
	return (&http.Request{Header: http.Header{"Authorization": r.Header["Proxy-Authorization"]}}).BasicAuth()
}

func targetOf(r *http.Request) (network.Target, error) {
	switch {
	case r.Method == http.MethodConnect:
		return network.ParseTarget(r.URL.Host)
	case r.URL.Scheme != "http":
		return network.Target{}, errors.New("this is a proxy: send it a CONNECT, or a request for an http:// URL")
	case r.URL.Port() == "":
		return network.ParseTarget(r.URL.Host + ":80")
	}
	return network.ParseTarget(r.URL.Host)
}

// chooseTunnel opens a tunnel's TLS only if its domain has a credential.
func (p *proxy) chooseTunnel(host string, ctx *goproxy.ProxyCtx) (*goproxy.ConnectAction, string) {
	way := clientOf(ctx.Req.Context()).passage.Load()
	if len(way.headers) == 0 {
		return &goproxy.ConnectAction{Action: goproxy.ConnectAccept}, host
	}
	// goproxy's own way of reading the requests in such a tunnel bounds neither their headers nor their time.
	return &goproxy.ConnectAction{Action: goproxy.ConnectHijack, Hijack: p.openTunnel}, host
}

func (p *proxy) openTunnel(r *http.Request, conn net.Conn, ctx *goproxy.ProxyCtx) {
	target := clientOf(r.Context()).passage.Load().target
	config, err := goproxy.TLSConfigFromCA(&p.pods.authority.Load().Certificate)(target.String(), ctx)
	if err == nil {
		_, err = io.WriteString(conn, "HTTP/1.1 200 Connection established\r\n\r\n")
	}
	if err != nil {
		_ = conn.Close() // The client sees the tunnel fail.
		return
	}
	p.opened.add(tls.Server(conn, config))
}

// refuse puts the reason in the status line of a tunnel too, since that is the most that any client shows of one.
func refuse(w http.ResponseWriter, r *http.Request, err error) {
	status := statusOf(err)
	message := "helm-sandbox: " + err.Error()
	if r.Method != http.MethodConnect {
		http.Error(w, message, status)
		return
	}
	conn, _, hijackErr := http.NewResponseController(w).Hijack()
	if hijackErr != nil {
		return
	}
	defer conn.Close()
	const format = "HTTP/1.1 %d %s\r\nContent-Type: text/plain\r\nContent-Length: %d\r\nConnection: close\r\n\r\n%[2]s\n"
	fmt.Fprintf(conn, format, status, message, len(message)+1)
}

func statusOf(err error) int {
	refusal, isRefusal := errors.AsType[*network.Refusal](err)
	switch {
	case !isRefusal:
		return http.StatusBadGateway
	case refusal == errTooMany:
		return http.StatusTooManyRequests
	}
	return http.StatusForbidden
}
