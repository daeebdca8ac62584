package httpapi

import (
	"maps"
	"net/http"
	"slices"

	"github.com/aymanbagabas/go-udiff"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/templates"
)

type listedTemplate struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Image       string `json:"image"`
	Pattern     string `json:"pattern"`
	// Team is empty for a shared template.
	Team  string            `json:"team"`
	Pools []apis.PoolStatus `json:"pools"`
}

// poolsOf returns the levels of a template's pools, if they are the caller's to see.
func poolsOf(t *templates.Template, caller auth.Caller, report apis.Report) []apis.PoolStatus {
	team := ""
	if t.Record != nil {
		team = t.Record.Team
	}
	return slices.DeleteFunc(slices.Clone(report.Pools), func(p apis.PoolStatus) bool {
		return p.Template != t.Name() || p.Team != team || team != "" && team != caller.Team
	})
}

// visible returns a caller's templates, and the leader's report.
func (s *Server) visible(c *call) ([]*templates.Template, apis.Report, error) {
	visible, err := s.Library.Visible(c.Context(), c.caller.Team)
	if err != nil {
		return nil, apis.Report{}, err
	}
	report, err := s.Status.Read(c.Context())
	return visible, report, err
}

func (s *Server) overview(c *call) error {
	visible, report, err := s.visible(c)
	if err != nil {
		return err
	}
	listed := make([]listedTemplate, len(visible))
	for i, t := range visible {
		listed[i] = listedTemplate{Name: t.Name(), Pools: poolsOf(t, c.caller, report)}
		if t.Entry != nil {
			listed[i].Description, listed[i].Image, listed[i].Pattern = t.Entry.Description, t.Entry.Image, t.Entry.Pattern
		}
		if t.Record != nil {
			listed[i].Team = t.Record.Team
		}
	}
	return reply(c, http.StatusOK, struct {
		auth.Caller
		Revision  string           `json:"revision"`
		Templates []listedTemplate `json:"templates"`
	}{c.caller, s.Library.Store.Current().Revision, listed})
}

// explain answers as a create would, and creates nothing.
func (s *Server) explain(c *call) error {
	request, err := readRequest(c)
	if err != nil {
		return err
	}
	order, err := s.Sandboxes.Resolve(c.Context(), c.caller, request)
	if err != nil {
		return err
	}
	d, findings := order.Engine.Render(order.Request, sandboxes.User(c.caller))
	if d == nil {
		return findings.Err()
	}
	return reply(c, http.StatusOK, struct {
		engine.Explanation
		Manifest string       `json:"manifest"`
		Findings finding.List `json:"findings"`
	}{order.PlanStart(d).Explain(order.Engine, d), string(manifest.YAML(d.Object)), append(finding.List{}, findings...)})
}

type trial struct {
	Templates       *string `json:"templates"`
	SandboxTemplate *string `json:"sandboxTemplate"`
	// Preview names the template to render.
	Preview string `json:"preview"`
}

type trialResult struct {
	Findings finding.List `json:"findings"`
	// Names are the templates that can be previewed.
	Names   []string `json:"names"`
	Preview string   `json:"preview"`
	// Diff is of the files, and Changes is what that does to sandboxes and pools.
	Diff    string `json:"diff"`
	Changes string `json:"changes"`
}

// checkConfig lints an edit, and shows what saving it would do.
func (s *Server) checkConfig(c *call) error {
	t, err := decode[trial](c, 4*finding.MaxConfigMapSize)
	if err != nil {
		return err
	}
	cm, err := s.stored(c.Context())
	if err != nil {
		return err
	}
	data, result := maps.Clone(cm.Data), trialResult{Findings: finding.List{}, Names: []string{}}
	for key, text := range map[string]*string{apis.KeyTemplates: t.Templates, apis.KeySandboxTemplate: t.SandboxTemplate} {
		if text != nil {
			data[key], result.Findings = *text, append(result.Findings, blank(key, *text)...)
			result.Diff += udiff.Unified("saved", "edited", partText(cm.Data, key), *text)
		}
	}
	loaded, findings := s.Library.Store.Check(c.Context(), data)
	if result.Findings = append(result.Findings, findings...); result.Findings.Failed() {
		return reply(c, http.StatusOK, result)
	}
	result.Changes = engine.DescribeChanges(engine.Changes(s.Library.Store.Current().Engine, loaded.Engine))
	for i, entry := range loaded.Catalog().Entries {
		if result.Names = append(result.Names, entry.Name); i == 0 || entry.Name == t.Preview {
			if d, _ := loaded.Sample(entry); d != nil {
				result.Preview = string(manifest.YAML(d.Object))
			}
		}
	}
	return reply(c, http.StatusOK, result)
}
