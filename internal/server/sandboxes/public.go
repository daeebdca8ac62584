package sandboxes

import (
	"fmt"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

// PublicTraffic says when a sandbox's ports need no token. It is the chart value api.publicTraffic.
type PublicTraffic string

// The values of PublicTraffic.
const (
	PublicOnRequest PublicTraffic = "onRequest"
	PublicByDefault PublicTraffic = "byDefault"
	PublicNever     PublicTraffic = "never"
)

// ParsePublicTraffic reads the chart's value.
func ParsePublicTraffic(text string) (PublicTraffic, error) {
	switch setting := PublicTraffic(text); setting {
	case PublicOnRequest, PublicByDefault, PublicNever:
		return setting, nil
	}
	return "", fmt.Errorf("%q is not one of %s, %s and %s", text, PublicOnRequest, PublicByDefault, PublicNever)
}

// decide reports whether a new sandbox is public. The argument is nil if its request does not say.
func (p PublicTraffic) decide(requested *bool) (bool, error) {
	if requested == nil {
		return p == PublicByDefault, nil
	}
	if *requested && p == PublicNever {
		const message = "allowPublicTraffic cannot be honoured: api.publicTraffic is never"
		return false, finding.Errorf("unsupported", message).
			Hintf("leave it out, and send the sandbox's trafficAccessToken with each request").List().Err()
	}
	return *requested, nil
}

// IDOf returns the ID under which anyone may reach a sandbox's ports, or "" if there is none. Changing the setting to
// never closes the sandboxes that are already running.
func (p PublicTraffic) IDOf(found *Sandbox) string {
	if p == PublicNever {
		return ""
	}
	return found.Object.Annotations[apis.AnnotationPublicID]
}

// newPublicID gives a named sandbox a second ID, because its callers do not take its own ID for a secret.
func newPublicID(request sandbox.Request, id string) string {
	if request.Name != "" {
		return sandbox.NewID()
	}
	return id
}
