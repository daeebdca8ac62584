package forwarder

import (
	"context"
	"net/http"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/sandboxes"
)

// DaemonTransport lets the server call a sandbox's daemon for a caller who is known to own the sandbox. Every request
// goes to the pod that a forwarded one would reach, whatever its URL's host.
func (f *Forwarder) DaemonTransport(ctx context.Context, found *sandboxes.Sandbox) (http.RoundTripper, error) {
	token := envd.Token(f.Signer, found.Object.UID)
	to := target{form: byHeader, reference: found.ID, port: strconv.Itoa(apis.EnvdPort)}
	offered := credentials{tokens: []string{token}}
	dest, err := f.waitForDestination(ctx, to, offered)
	if err != nil {
		return nil, err
	}
	dest, err = f.resumeIfPaused(ctx, dest, to, offered)
	if err != nil {
		return nil, err
	}
	return &ownerTransport{next: f.daemonTransport, dest: dest, token: token}, nil
}

// ownerTransport sends each request to one daemon, with its token.
type ownerTransport struct {
	next  http.RoundTripper
	dest  *destination
	token string
}

func (t *ownerTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	out := r.Clone(context.WithValue(r.Context(), destinationKey{}, t.dest))
	out.URL.Host = t.dest.address()
	out.Host = out.URL.Host
	out.Header.Set(apis.EnvdTokenHeader, t.token)
	return t.next.RoundTrip(out)
}
