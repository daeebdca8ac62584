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
		return false, finding.Errorf("unsupported", "allowPublicTraffic cannot be honoured: api.publicTraffic is never").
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

// newPublicID returns an ID that cannot be guessed. A named sandbox's own ID can be, since it follows from the name.
func newPublicID(request sandbox.Request, id string) string {
	if request.Name != "" {
		return sandbox.NewID()
	}
	return id
}
