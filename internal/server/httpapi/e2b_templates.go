package httpapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/templates"
)

const (
	// baseEnvdVersion is reported where the daemon is not ours. E2B's own does not tell its version, and with this
	// one the SDKs use only what every daemon with tokens has.
	baseEnvdVersion = "0.2.0"

	// E2B's API has no smaller size than this.
	e2bMinCPUCount = 1
	e2bMinMemoryMB = 128

	bytesPerMB = 1 << 20
)

// e2bMachine is a sandbox's size in E2B's terms, which has only whole cores.
type e2bMachine struct {
	CPUCount    int64  `json:"cpuCount"`
	MemoryMB    int64  `json:"memoryMB"`
	DiskSizeMB  int64  `json:"diskSizeMB"`
	EnvdVersion string `json:"envdVersion"`
}

// envdVersionOf returns the version by which the SDKs choose their features.
func envdVersionOf(mode apis.EnvdMode) string {
	if mode == apis.EnvdBuiltin {
		return apis.EnvdVersion
	}
	return baseEnvdVersion
}

func newE2BMachine(resources apis.Resources, mode apis.EnvdMode) e2bMachine {
	limits := manifest.ResourceList(resources.CPULimit, resources.MemoryLimit)
	return e2bMachine{
		CPUCount:    max(e2bMinCPUCount, limits.Cpu().Value()),
		MemoryMB:    max(e2bMinMemoryMB, limits.Memory().Value()/bytesPerMB),
		EnvdVersion: envdVersionOf(mode),
	}
}

type e2bTemplate struct {
	e2bMachine
	TemplateID    string     `json:"templateID"`
	BuildID       string     `json:"buildID"`
	BuildStatus   string     `json:"buildStatus"`
	BuildCount    int        `json:"buildCount"`
	Public        bool       `json:"public"`
	Aliases       []string   `json:"aliases"`
	Names         []string   `json:"names"`
	CreatedAt     time.Time  `json:"createdAt"`
	UpdatedAt     time.Time  `json:"updatedAt"`
	CreatedBy     *e2bUser   `json:"createdBy"`
	LastSpawnedAt *time.Time `json:"lastSpawnedAt"`
	SpawnCount    int64      `json:"spawnCount"`
	Builds        []e2bBuild `json:"builds"`
	// Pool is not E2B's. Only a template's own team sees it.
	Pool *poolSize `json:"pool,omitempty"`
}

type e2bUser struct {
	ID    string `json:"id"`
	Email string `json:"email"`
}

type e2bBuild struct {
	e2bMachine
	BuildID    string    `json:"buildID"`
	TemplateID string    `json:"templateID"`
	Status     string    `json:"status"`
	CreatedAt  time.Time `json:"createdAt"`
	UpdatedAt  time.Time `json:"updatedAt"`
	StartedAt  time.Time `json:"startedAt,omitzero"`
	FinishedAt time.Time `json:"finishedAt,omitzero"`
}

func (s *Server) newE2BTemplate(template *templates.Listing, team string, report apis.Report) e2bTemplate {
	result := e2bTemplate{
		TemplateID: template.Name(),
		Public:     true,
		Aliases:    []string{template.Name()},
		Names:      []string{template.Name()},
		Builds:     []e2bBuild{},
	}
	result.CreatedAt, result.UpdatedAt = s.templateTimes(template)
	if usage, used := report.Usage[template.Identity()]; used {
		result.SpawnCount = usage.Count
		result.LastSpawnedAt = &usage.Last
	}
	// A template that no build made counts as having one build, whose ID follows from its content.
	if summary := template.Summary(); summary != nil {
		result.e2bMachine = newE2BMachine(summary.Resources, summary.Envd)
		result.Aliases = append(result.Aliases, summary.Aliases...)
		result.BuildID = summary.ContentID
		result.BuildStatus = apis.BuildReady
		result.BuildCount = 1
	}
	if record := template.Record; record != nil {
		result.Public = record.Public
		result.CreatedBy = &e2bUser{ID: uuidOf([]byte(record.User)), Email: record.User}
		result.addBuilds(record)
		if record.Team == team {
			result.Pool = poolSizeOf(record)
		}
	}
	return result
}

// addBuilds lists a template's builds, the latest first. The template's status is the latest build's, and so are
// its size and its build's ID while it has nothing to run.
func (t *e2bTemplate) addBuilds(record *apis.TeamTemplate) {
	if len(record.Builds) == 0 {
		return
	}
	// The daemon is a setting of the template, and not a part of a build's image.
	envdVersion := cmp.Or(t.EnvdVersion, apis.EnvdVersion)
	for _, build := range slices.Backward(record.Builds) {
		t.Builds = append(t.Builds, newE2BBuild(record.Name, envdVersion, build))
		if build.ID == record.Serving {
			t.DiskSizeMB = build.DiskSizeMB
		}
	}
	latest := t.Builds[0]
	t.e2bMachine = cmp.Or(t.e2bMachine, latest.e2bMachine)
	t.BuildID = cmp.Or(record.Serving, t.BuildID, latest.BuildID)
	t.BuildStatus = latest.Status
	t.BuildCount = record.BuildCount
}

func newE2BBuild(templateName, envdVersion string, build apis.Build) e2bBuild {
	return e2bBuild{
		e2bMachine: e2bMachine{
			CPUCount:    int64(build.CPUCount),
			MemoryMB:    int64(build.MemoryMB),
			DiskSizeMB:  build.DiskSizeMB,
			EnvdVersion: envdVersion,
		},
		BuildID:    build.ID,
		TemplateID: templateName,
		Status:     build.Status,
		CreatedAt:  build.CreatedAt,
		UpdatedAt:  cmp.Or(build.FinishedAt, build.StartedAt, build.CreatedAt),
		StartedAt:  build.StartedAt,
		FinishedAt: build.FinishedAt,
	}
}

// uuidOf returns the same UUID for the same data.
func uuidOf(data []byte) string {
	return uuid.NewSHA1(uuid.Nil, data).String()
}

func (s *Server) listE2BTemplates(c *call) error {
	visible, report, err := s.visibleTemplates(c)
	if err != nil {
		return err
	}
	list := mapSlice(visible, func(template *templates.Listing) e2bTemplate {
		return s.newE2BTemplate(template, c.caller.Team, report)
	})
	return reply(c, http.StatusOK, list)
}

func (s *Server) getE2BTemplate(c *call) error {
	template, report, err := s.findTemplate(c, s.e2bTemplateID(c, c.PathValue("id")))
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, s.newE2BTemplate(template, c.caller.Team, report))
}

type aliasReply struct {
	TemplateID string `json:"templateID"`
	Public     bool   `json:"public"`
}

func (s *Server) getAlias(c *call) error {
	alias := s.e2bTemplateID(c, c.PathValue("id"))
	template, err := s.Library.Find(c.Context(), c.caller.Team, alias)
	if err != nil {
		// The alias may end in a tag.
		template, err = s.Library.Runnable(c.Context(), c.caller.Team, alias)
	}
	if err != nil {
		return err
	}
	if template.Record == nil {
		// A dynamic template's own name makes no sandbox, but the alias that matched it does.
		return reply(c, http.StatusOK, aliasReply{TemplateID: alias, Public: true})
	}
	return reply(c, http.StatusOK, aliasReply{TemplateID: template.Name(), Public: template.Record.Public})
}

type updateE2BTemplateBody struct {
	Public *bool
	Pool   *poolSize
}

// poolSize is the part of a pool that a team may set. With no member, it stands for no pool.
type poolSize struct {
	Size    int `json:"size,omitempty"`
	MinIdle int `json:"minIdle,omitempty"`
	MaxIdle int `json:"maxIdle,omitempty"`
}

// UnmarshalJSON refuses other keys, since a misspelt one would take the pool away.
func (p *poolSize) UnmarshalJSON(data []byte) error {
	type plain poolSize
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode((*plain)(p)); err != nil {
		return fmt.Errorf("pool takes the numbers size, or minIdle and maxIdle: %w", err)
	}
	return nil
}

func poolSizeOf(record *apis.TeamTemplate) *poolSize {
	var entry struct{ Pool *poolSize }
	if json.Unmarshal(record.Entry, &entry) != nil {
		return nil
	}
	return entry.Pool
}

func (b updateE2BTemplateBody) apply(record *apis.TeamTemplate) error {
	if b.Public != nil {
		record.Public = *b.Public
	}
	switch {
	case b.Pool == nil:
	case record.Entry == nil:
		return statusErrorf(http.StatusConflict, "the template has no ready build; give it a pool once it has")
	case *b.Pool == poolSize{}:
		templates.SetPool(record, nil)
	default:
		templates.SetPool(record, manifest.JSON(b.Pool))
	}
	return nil
}

type updateE2BTemplateReply struct {
	Names []string `json:"names"`
}

func (s *Server) updateE2BTemplate(c *call) error {
	body, err := decodeBody[updateE2BTemplateBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	name := c.PathValue("id")
	updated, err := s.Library.Update(c.Context(), c.caller.Team, name, body.apply)
	if err != nil {
		return s.templateWriteError(c, name, err)
	}
	c.warn(updated.Warnings)
	return reply(c, http.StatusOK, updateE2BTemplateReply{Names: []string{name}})
}

func (s *Server) deleteE2BTemplate(c *call) error {
	err := s.removeTemplate(c)
	if status := statusOf(err); status == http.StatusNotFound || status == http.StatusForbidden {
		err = s.removeSnapshot(c, err)
	}
	if err != nil {
		return err
	}
	return c.replyEmpty(http.StatusNoContent)
}
