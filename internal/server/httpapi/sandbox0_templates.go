package httpapi

import (
	"cmp"
	"encoding/json"
	"net/http"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/convert"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/templates"
)

type sandbox0Template struct {
	ID string `json:"template_id"`
	// Scope is "public" for a shared template, and "team" for a team's.
	Scope     string          `json:"scope"`
	Team      string          `json:"team_id,omitempty"`
	User      string          `json:"user_id,omitempty"`
	Spec      json.RawMessage `json:"spec"`
	Status    sandbox0Status  `json:"status"`
	CreatedAt time.Time       `json:"created_at"`
	UpdatedAt time.Time       `json:"updated_at"`
}

type sandbox0Status struct {
	IdleCount int `json:"idleCount"`
}

type sandbox0TemplateList struct {
	Templates []sandbox0Template `json:"templates"`
	Count     int                `json:"count"`
}

type sandbox0Message struct {
	Message string `json:"message"`
}

func (s *Server) newSandbox0Template(template *templates.Listing, team string, report apis.Report) sandbox0Template {
	result := sandbox0Template{ID: template.Name(), Scope: "public", Spec: sandbox0SpecOf(template)}
	result.CreatedAt, result.UpdatedAt = s.templateTimes(template)
	if template.Record != nil {
		result.Scope = "team"
		result.Team = template.Record.Team
		result.User = template.Record.User
	}
	for _, pool := range s.visiblePools(template, team, report) {
		result.Status.IdleCount += pool.Ready
	}
	return result
}

// sandbox0SpecOf returns a spec as it was sent. It converts a template that was made in another way.
func sandbox0SpecOf(template *templates.Listing) json.RawMessage {
	if template.Record != nil && template.Record.Spec != nil {
		return template.Record.Spec
	}
	if summary := template.Summary(); summary != nil {
		return summary.Sandbox0Spec
	}
	return json.RawMessage("{}")
}

// readSandbox0Template reads a body as a template of the caller's team. The path or the body gives its name.
func readSandbox0Template(c *call) (apis.TeamTemplate, error) {
	doc, body, err := c.readObject(finding.MaxRequestSize)
	if err != nil {
		return apis.TeamTemplate{}, err
	}
	nameInBody := manifest.Text(body, "template_id")
	name := cmp.Or(c.PathValue("id"), nameInBody)
	c.noteTemplate(name)
	if name == "" {
		return apis.TeamTemplate{}, badRequestf("template_id is missing")
	}
	if nameInBody != "" && nameInBody != name {
		return apis.TeamTemplate{}, badRequestf("template_id cannot change; create another template")
	}
	entry, findings := convert.FromSandbox0(doc, name)
	if err := findings.Err(); err != nil {
		return apis.TeamTemplate{}, err
	}
	c.warn(findings)
	return apis.TeamTemplate{
		Team:   c.caller.Team,
		User:   c.caller.User,
		Name:   name,
		Public: manifest.Get(body, "spec", "public") == true,
		Entry:  manifest.JSON(entry),
		Spec:   manifest.JSON(body["spec"]),
	}, nil
}

func (s *Server) listSandbox0Templates(c *call) error {
	visible, report, err := s.visibleTemplates(c)
	if err != nil {
		return err
	}
	list := mapSlice(visible, func(template *templates.Listing) sandbox0Template {
		return s.newSandbox0Template(template, c.caller.Team, report)
	})
	return reply(c, http.StatusOK, sandbox0TemplateList{Templates: list, Count: len(list)})
}

func (s *Server) getSandbox0Template(c *call) error {
	template, report, err := s.findTemplate(c, c.PathValue("id"))
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, s.newSandbox0Template(template, c.caller.Team, report))
}

func (s *Server) createSandbox0Template(c *call) error {
	record, err := readSandbox0Template(c)
	if err != nil {
		return err
	}
	template, err := s.Library.Create(c.Context(), record)
	if err != nil {
		return err
	}
	c.warn(template.Warnings)
	return reply(c, http.StatusCreated, s.newSandbox0Template(&template.Listing, c.caller.Team, apis.Report{}))
}

func (s *Server) updateSandbox0Template(c *call) error {
	sent, err := readSandbox0Template(c)
	if err != nil {
		return err
	}
	template, err := s.Library.Update(c.Context(), sent.Team, sent.Name, func(record *apis.TeamTemplate) error {
		record.Entry = sent.Entry
		record.Spec = sent.Spec
		record.Public = sent.Public
		record.Serving = "" // The entry no longer comes from a build.
		return nil
	})
	if err != nil {
		return s.templateWriteError(c, sent.Name, err)
	}
	c.warn(template.Warnings)
	report, err := s.Status.Read(c.Context())
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, s.newSandbox0Template(&template.Listing, c.caller.Team, report))
}

func (s *Server) deleteSandbox0Template(c *call) error {
	if err := s.removeTemplate(c); err != nil {
		return err
	}
	return reply(c, http.StatusOK, sandbox0Message{Message: "deleted"})
}
