package proxy

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"

	"github.com/elazarl/goproxy"
)

// Outside is the proxy's way to the rest of the network.
type Outside struct {
	Lookup func(ctx context.Context, network, host string) ([]netip.Addr, error)
	Dial   func(ctx context.Context, network, address string) (net.Conn, error)
}

// dial connects to one of the addresses that were checked, so no second lookup can lead elsewhere.
func (p *proxy) dial(ctx context.Context, way *passage) (net.Conn, error) {
	for _, address := range way.addresses {
		conn, err := p.outside.Dial(ctx, "tcp", netip.AddrPortFrom(address.Unmap(), way.target.Port).String())
		if err == nil {
			return conn, nil
		}
	}
	return nil, fmt.Errorf("%s is allowed, but does not accept a connection", way.target)
}

func (p *proxy) dialTunnel(ctx context.Context) (net.Conn, error) {
	client := clientOf(ctx)
	way := client.passage.Load()
	conn, err := p.dial(ctx, way)
	if err != nil {
		return nil, err
	}
	client.tunnelTo(conn)
	tcp, isTCP := conn.(*net.TCPConn)
	if _, isAddress := way.target.Address(); isAddress || !isTCP {
		return conn, nil
	}
	return &namedTunnel{Conn: tcp, tcp: tcp, checkName: func(name string) error {
		if name == "" || way.target.HasName(name) {
			return nil
		}
		err := otherHost(way.target)
		p.record(client, way, err)
		return err
	}}, nil
}

// roundTrip sends one request, and follows no redirect. The client does that, and is judged again.
func (p *proxy) roundTrip(r *http.Request, _ *goproxy.ProxyCtx) (*http.Response, error) {
	client := clientOf(r.Context())
	way := client.passage.Load()
	out := r.Clone(context.WithValue(r.Context(), passageKey{}, way))
	for name, value := range way.headers {
		out.Header.Set(name, value)
	}
	response, err := client.transportOr(p.newTransport).RoundTrip(out)
	if err != nil {
		return goproxy.NewResponse(r, goproxy.ContentTypeText, http.StatusBadGateway, explainFailure(way, err)), nil
	}
	if response.StatusCode != http.StatusSwitchingProtocols && response.Body != http.NoBody {
		response.Body = abortingBody{response.Body}
	}
	return response, nil
}

type passageKey struct{}

func (p *proxy) newTransport() *http.Transport {
	return &http.Transport{
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			way, _ := ctx.Value(passageKey{}).(*passage)
			return p.dial(ctx, way)
		},
		TLSClientConfig:        &tls.Config{RootCAs: p.roots},
		TLSHandshakeTimeout:    dialTimeout,
		DisableCompression:     true,
		MaxIdleConns:           1,
		IdleConnTimeout:        idleTimeout,
		MaxResponseHeaderBytes: maxHeaderBytes,
	}
}

// explainFailure never passes on an error's own text, which may quote a header.
func explainFailure(way *passage, err error) string {
	if _, isUntrusted := errors.AsType[*tls.CertificateVerificationError](err); isUntrusted {
		const message = "helm-sandbox: the certificate of %s cannot be verified: " +
			"add its authority to the chart's egress.extraCA\n"
		return fmt.Sprintf(message, way.target.Host)
	}
	return fmt.Sprintf("helm-sandbox: %s is allowed, but the request to it failed\n", way.target)
}

// abortingBody cuts the client's connection if the site's breaks. goproxy would end the reply as if it were whole.
type abortingBody struct{ io.ReadCloser }

func (b abortingBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		panic(http.ErrAbortHandler)
	}
	return n, err
}
