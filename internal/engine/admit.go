package engine

import (
	"context"

	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/sandbox"
)

// User is who asks for a sandbox, as Kubernetes or an API key names them.
type User struct {
	Username string   `json:"username"`
	UID      string   `json:"uid,omitempty"`
	Groups   []string `json:"groups"`
	// Extra is what the cluster's authenticator adds.
	Extra map[string][]string `json:"extra,omitempty"`
	// Team is set only by the HTTP API.
	Team string `json:"team,omitempty"`
}

// Render returns the sandbox that a request gives, or nil if it is refused.
func (e *Engine) Render(ctx context.Context, r sandbox.Request, user User) (*Draft, finding.List) {
	d, findings := e.Draft(r)
	if findings.Failed() {
		return nil, findings
	}
	if findings = append(findings, e.Admit(ctx, d, d.Object, user)...); findings.Failed() {
		return nil, findings
	}
	return d, findings
}

// Admit judges the object that was made from a draft.
func (e *Engine) Admit(_ context.Context, _ *Draft, _ manifest.Object, _ User) finding.List {
	return nil
}
