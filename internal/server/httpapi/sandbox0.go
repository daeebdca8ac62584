package httpapi

import (
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/convert"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/templates"
)

type specReply struct {
	ID        string          `json:"template_id"`
	Scope     string          `json:"scope"`
	Team      string          `json:"team_id,omitempty"`
	User      string          `json:"user_id,omitempty"`
	Spec      json.RawMessage `json:"spec"`
	Status    specStatus      `json:"status"`
	CreatedAt time.Time       `json:"created_at"`
	UpdatedAt time.Time       `json:"updated_at"`
}

type specStatus struct {
	Idle int `json:"idleCount"`
}

// times returns when a template was made and last changed; for a shared one, its ConfigMap.
func (s *Server) times(t *templates.Template) (created, updated time.Time) {
	if t.Record != nil {
		return t.Record.CreatedAt, t.Record.UpdatedAt
	}
	return s.Library.Store.Times()
}

func (s *Server) describeSpec(c *call, t *templates.Template, report apis.Report) specReply {
	r := specReply{ID: t.Name(), Scope: "public", Spec: json.RawMessage("{}")}
	r.CreatedAt, r.UpdatedAt = s.times(t)
	if t.Entry != nil {
		r.Spec = manifest.JSON(convert.ToSandbox0(&t.Entry.Template))
	}
	if t.Record != nil {
		if r.Scope, r.Team, r.User = "team", t.Record.Team, t.Record.User; t.Record.Spec != nil {
			r.Spec = t.Record.Spec
		}
	}
	for _, p := range poolsOf(t, c.caller, report) {
		r.Status.Idle += p.Ready
	}
	return r
}

func (s *Server) listSpecs(c *call) error {
	visible, report, err := s.visible(c)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, struct {
		Templates []specReply `json:"templates"`
		Count     int         `json:"count"`
	}{each(visible, func(t *templates.Template) specReply { return s.describeSpec(c, t, report) }), len(visible)})
}

// find returns the template that the path names, and the leader's report.
func (s *Server) find(c *call) (*templates.Template, apis.Report, error) {
	t, err := s.Library.Find(c.Context(), c.caller.Team, c.PathValue("id"))
	if err != nil {
		return nil, apis.Report{}, err
	}
	report, err := s.Status.Read(c.Context())
	return t, report, err
}

func (s *Server) getSpec(c *call) error {
	t, report, err := s.find(c)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, s.describeSpec(c, t, report))
}

// readSpec fills a record from the body. The name is the path's, or else the body's.
func readSpec(c *call) (r apis.TeamTemplate, err error) {
	doc, body, err := c.object(finding.MaxRequestSize)
	if err != nil {
		return r, err
	}
	r = apis.TeamTemplate{Team: c.caller.Team, User: c.caller.User, Name: manifest.Text(body, "template_id"), Public: manifest.Get(body, "spec", "public") == true}
	if id := c.PathValue("id"); id != "" && r.Name != "" && id != r.Name {
		return r, fail(http.StatusBadRequest, "template_id cannot change; create another template")
	} else if id != "" {
		r.Name = id
	} else if r.Name == "" {
		return r, fail(http.StatusBadRequest, "template_id is missing")
	}
	entry, findings := convert.FromSandbox0(doc, r.Name)
	r.Entry, r.Spec = manifest.JSON(entry), manifest.JSON(body["spec"])
	return r, findings.Err()
}

func (s *Server) createSpec(c *call) error {
	record, err := readSpec(c)
	if err != nil {
		return err
	}
	t, err := s.Library.Create(c.Context(), record)
	if err != nil {
		return err
	}
	return reply(c, http.StatusCreated, s.describeSpec(c, t, apis.Report{}))
}

func (s *Server) updateSpec(c *call) error {
	next, err := readSpec(c)
	if err != nil {
		return err
	}
	t, err := s.Library.Update(c.Context(), next.Team, next.Name, func(r *apis.TeamTemplate) error {
		r.Entry, r.Spec, r.Public, r.Serving = next.Entry, next.Spec, next.Public, ""
		return nil
	})
	if err != nil {
		return s.notOwn(c, next.Name, err)
	}
	report, err := s.Status.Read(c.Context())
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, s.describeSpec(c, t, report))
}

func (s *Server) deleteSpec(c *call) error {
	if err := s.Library.Delete(c.Context(), c.caller.Team, c.PathValue("id")); err != nil {
		return s.notOwn(c, c.PathValue("id"), err)
	}
	return reply(c, http.StatusOK, map[string]string{"message": "deleted"})
}

// notOwn words the failure of a write better, where the caller can see the template but does not own it.
func (s *Server) notOwn(c *call, name string, err error) error {
	if !errors.Is(err, templates.ErrNotFound) {
		return err
	}
	if t, _ := s.Library.Find(c.Context(), c.caller.Team, name); t != nil && (t.Record == nil || t.Record.Team != c.caller.Team) {
		return fail(http.StatusForbidden, "template %s is not your team's; an admin edits shared ones under /api/v1/config/templates", finding.Quote(name))
	}
	return err
}
