package httpapi

import (
	"net/http"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/templates"
)

type overviewReply struct {
	auth.Caller
	Revision  string            `json:"revision"`
	Templates []templateSummary `json:"templates"`
}

type templateSummary struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Image       string `json:"image"`
	Pattern     string `json:"pattern"`
	// Team is empty for a shared template.
	Team  string            `json:"team"`
	Pools []apis.PoolStatus `json:"pools"`
}

func (s *Server) newTemplateSummary(template *templates.Listing, team string, report apis.Report) templateSummary {
	summary := templateSummary{
		Name:  template.Name(),
		Team:  ownerOf(template),
		Pools: s.visiblePools(template, team, report),
	}
	if entry := template.Summary(); entry != nil {
		summary.Description = entry.Description
		summary.Image = entry.Image
		summary.Pattern = entry.Pattern
	}
	return summary
}

func (s *Server) getOverview(c *call) error {
	visible, report, err := s.visibleTemplates(c)
	if err != nil {
		return err
	}
	summaries := mapSlice(visible, func(template *templates.Listing) templateSummary {
		return s.newTemplateSummary(template, c.caller.Team, report)
	})
	return reply(c, http.StatusOK, overviewReply{
		Caller:    c.caller,
		Revision:  s.Library.Store.Current().Revision,
		Templates: summaries,
	})
}

type explainReply struct {
	engine.Explanation
	Manifest string       `json:"manifest"`
	Findings finding.List `json:"findings"`
}

// explainSandbox says what a create would do, and creates nothing.
func (s *Server) explainSandbox(c *call) error {
	request, err := s.readSandboxRequest(c)
	if err != nil {
		return err
	}
	resolved, err := s.Sandboxes.Resolve(c.Context(), c.caller, request)
	if err != nil {
		return err
	}
	draft, findings := resolved.Engine.Render(resolved.Request, sandboxes.PolicyUser(c.caller))
	if draft == nil {
		return findings.Err()
	}
	return reply(c, http.StatusOK, explainReply{
		Explanation: resolved.PlanStart(draft).Explain(resolved.Engine, draft),
		Manifest:    string(manifest.YAML(draft.Object)),
		Findings:    orEmpty(findings),
	})
}
