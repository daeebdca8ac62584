package httpapi

import (
	"errors"
	"regexp"

	"helm-sandbox/internal/server/templates"
)

// versionedID is the form in which E2B's SDKs ask for their own templates, as in code-interpreter-v1.
var versionedID = regexp.MustCompile(`^([^:]+)-v[0-9]+$`)

// e2bTemplateID returns NAME for an ID of the form NAME-v<digits>, if the caller has a template for only the first.
// Any other ID stays as it is.
func (s *Server) e2bTemplateID(c *call, id string) string {
	match := versionedID.FindStringSubmatch(id)
	if match == nil {
		return id
	}
	if _, err := s.Library.Find(c.Context(), c.caller.Team, id); !errors.Is(err, templates.ErrNoTemplate) {
		return id
	}
	if _, err := s.Library.Find(c.Context(), c.caller.Team, match[1]); err != nil {
		return id
	}
	return match[1]
}
