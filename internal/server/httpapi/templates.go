package httpapi

import (
	"errors"
	"net/http"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/templates"
)

// This file has the steps that Sandbox0's, E2B's and the web page's routes for templates share.

// visibleTemplates returns the templates that a caller may use, and the leader's report on pools and usage.
func (s *Server) visibleTemplates(c *call) ([]*templates.Listing, apis.Report, error) {
	visible, err := s.Library.Visible(c.Context(), c.caller.Team)
	if err != nil {
		return nil, apis.Report{}, err
	}
	report, err := s.Status.Read(c.Context())
	return visible, report, err
}

// findTemplate returns the template that an ID names, and the leader's report on pools and usage.
func (s *Server) findTemplate(c *call, id string) (*templates.Listing, apis.Report, error) {
	template, err := s.Library.Find(c.Context(), c.caller.Team, id)
	if err != nil {
		return nil, apis.Report{}, err
	}
	report, err := s.Status.Read(c.Context())
	return &template.Listing, report, err
}

// removeTemplate deletes the team's template that the path names.
func (s *Server) removeTemplate(c *call) error {
	name := c.PathValue("id")
	if err := s.Builds.DeleteTemplate(c.Context(), c.caller.Team, name); err != nil {
		return s.templateWriteError(c, name, err)
	}
	return nil
}

// templateWriteError turns "not found" into 403 if the caller can see the template, and only does not own it.
func (s *Server) templateWriteError(c *call, name string, err error) error {
	if !errors.Is(err, templates.ErrNotFound) {
		return err
	}
	visible, _ := s.Library.Find(c.Context(), c.caller.Team, name) // If this fails, the first error stands.
	if visible == nil || ownerOf(&visible.Listing) == c.caller.Team {
		return err
	}
	return statusErrorf(http.StatusForbidden,
		"template %s is not your team's; an admin edits shared ones under /api/v1/config/templates",
		finding.Quote(name))
}

// ownerOf returns the team that owns a template, or "" for a shared template.
func ownerOf(template *templates.Listing) string {
	if template.Record == nil {
		return ""
	}
	return template.Record.Team
}

// templateTimes returns when a template was created and last changed. A shared template has its ConfigMap's times.
func (s *Server) templateTimes(template *templates.Listing) (created, updated time.Time) {
	if template.Record != nil {
		return template.Record.CreatedAt, template.Record.UpdatedAt
	}
	return s.Library.Store.Times()
}

// visiblePools returns the status of a template's pools. A team sees neither the pools of another team's template,
// nor those outside its own namespace.
func (s *Server) visiblePools(template *templates.Listing, team string, report apis.Report) []apis.PoolStatus {
	pools := []apis.PoolStatus{}
	owner := ownerOf(template)
	if owner != "" && owner != team {
		return pools
	}
	namespace := s.Sandboxes.NamespaceOf(team)
	for _, pool := range report.Pools {
		isNear := s.Sandboxes.Cluster.NamespaceOfPool(pool.Key) == namespace
		if isNear && pool.Template == template.Name() && pool.Team == owner {
			pools = append(pools, pool)
		}
	}
	return pools
}
