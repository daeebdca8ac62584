package forwarder

import (
	"crypto/hmac"
	"net/http"
	"slices"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/sandboxes"
)

const (
	headerAPIKey       = "X-API-Key"
	headerTrafficToken = "E2b-Traffic-Access-Token"
)

// Tokens are a sandbox's.
type Tokens struct {
	// Access opens every port.
	Access string
	// Traffic opens every port but the daemon's, so it can be given to someone who must not run commands.
	Traffic string
}

// TokensOf returns a sandbox's tokens. One with no daemon has a single token, as in the first release.
func TokensOf(signer *auth.Signer, found *sandboxes.Sandbox) Tokens {
	access := envd.Token(signer, found.Object.UID)
	if !found.HasDaemon() {
		return Tokens{Access: access, Traffic: access}
	}
	return Tokens{Access: access, Traffic: signer.Sign("traffic", string(found.Object.UID))}
}

// grant is the reason for which a request is let through.
type grant int

const (
	// toOwner is for the team's key and the access token.
	toOwner grant = iota
	toTrafficToken
	toSignedLink
	toPublic
)

// credentials are what a request offers for access to a sandbox. Any one of them may be enough.
type credentials struct {
	caller auth.Caller
	hasKey bool
	tokens []string
	// link is nil unless the request is for /files with a well-formed signature. If it is not well-formed, linkErr
	// says why.
	link    *apis.SignedLink
	linkErr error
}

func (f *Forwarder) credentialsOf(r *http.Request, to target) credentials {
	var offered credentials
	offered.caller, offered.hasKey = f.CallerOf(r)
	for _, header := range []string{apis.EnvdTokenHeader, headerTrafficToken} {
		if token := r.Header.Get(header); token != "" {
			offered.tokens = append(offered.tokens, token)
		}
	}
	linkMethods := []string{http.MethodGet, http.MethodHead, http.MethodPost}
	if to.path != apis.EnvdFilesPath || !slices.Contains(linkMethods, r.Method) {
		return offered
	}
	link, err := apis.ParseSignedLink(r.Method, r.URL.Query())
	if err != nil {
		offered.linkErr = err
		return offered
	}
	offered.link = &link
	return offered
}

func (c credentials) hasToken(token string) bool {
	return slices.ContainsFunc(c.tokens, func(offered string) bool {
		return hmac.Equal([]byte(offered), []byte(token))
	})
}

// comeFrom reports whether the credentials hold one of a sandbox's tokens, or a link that it signed.
func (c credentials) comeFrom(tokens Tokens) bool {
	hasLink := c.link != nil && c.link.SignedWith(tokens.Access)
	return hasLink || c.hasToken(tokens.Access) || c.hasToken(tokens.Traffic)
}

// lock is what decides who may reach one port of one sandbox.
type lock struct {
	tokens       Tokens
	isCallers    bool
	isDaemonPort bool
	// isPublic is set if the request has named the sandbox by its public ID.
	isPublic bool
}

// open returns why the credentials open a lock, or else the refusal.
func (c credentials) open(l lock, now time.Time) (grant, error) {
	switch {
	case l.isCallers || c.hasToken(l.tokens.Access):
		return toOwner, nil
	case l.isDaemonPort:
		return toSignedLink, c.checkLink(l.tokens, now)
	case c.hasToken(l.tokens.Traffic):
		return toTrafficToken, nil
	case l.isPublic:
		return toPublic, nil
	case c.hasKey:
		// A team is not told that another team's sandbox exists.
		return 0, errUnknownSandbox
	}
	return 0, errNoToken
}

// checkLink decides on a request for the daemon's port that is not the owner's.
func (c credentials) checkLink(tokens Tokens, now time.Time) error {
	switch {
	case c.link != nil && c.link.SignedWith(tokens.Access):
		return unauthorized(c.link.Verify(tokens.Access, now))
	case c.hasToken(tokens.Traffic):
		return errTrafficToken
	case c.hasKey:
		return errUnknownSandbox
	case c.link != nil:
		return unauthorized(apis.ErrLinkInvalid)
	case c.linkErr != nil && len(c.tokens) == 0:
		return unauthorized(c.linkErr)
	}
	return errNoToken
}

// unknownSandboxError is the answer if the request names no sandbox that its sender may know of.
func (c credentials) unknownSandboxError(to target) error {
	switch {
	case c.hasKey:
		return errNotFound
	case !sandbox.IsID(to.reference):
		// Whether a name is in use is its team's to know.
		return errNoToken
	case len(c.tokens) > 0 || to.form == byHost:
		return errNotRunning
	}
	return errNoToken
}

// removeCredentials keeps our keys and tokens from the code in the sandbox. Any other Authorization is meant for it.
func (f *Forwarder) removeCredentials(r *http.Request) {
	r.Header.Del(headerAPIKey)
	r.Header.Del(apis.EnvdTokenHeader)
	r.Header.Del(headerTrafficToken)
	if _, isOurKey := f.CallerOf(r); isOurKey {
		r.Header.Del("Authorization")
	}
}
