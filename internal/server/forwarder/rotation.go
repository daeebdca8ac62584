package forwarder

import (
	"slices"

	"helm-sandbox/internal/server/sandboxes"
)

// renew returns the credentials by which a request for a sandbox is judged, so that they outlast a rotation.
func (f *Forwarder) renew(offered credentials, found *sandboxes.Sandbox) credentials {
	previous := f.Signer.Previous()
	if previous == nil {
		return offered
	}
	return offered.renewed(TokensOf(previous, found), TokensOf(f.Signer, found))
}

// renewed returns the credentials as they would be if they had been made with a sandbox's current tokens, instead of
// those from before a rotation of the signing secret. The daemon knows only the current ones.
func (c credentials) renewed(previous, current Tokens) credentials {
	renewed := c
	renewed.tokens = slices.Clone(c.tokens)
	if c.hasToken(previous.Access) {
		renewed.tokens = append(renewed.tokens, current.Access)
	}
	if c.hasToken(previous.Traffic) {
		renewed.tokens = append(renewed.tokens, current.Traffic)
	}
	if c.link != nil && c.link.SignedWith(previous.Access) {
		link := *c.link
		link.Signature = link.Sign(current.Access)
		renewed.link = &link
	}
	return renewed
}
