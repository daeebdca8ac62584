package httpapi

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/templates"
)

// envdVersion is what the SDKs choose their protocol by. The daemon, if any, is the image's own.
const envdVersion = "0.2.0"

// machine is a size in E2B's terms, which has whole cores and no less than 128 MB.
type machine struct {
	CPUCount    int64  `json:"cpuCount"`
	MemoryMB    int64  `json:"memoryMB"`
	DiskSizeMB  int64  `json:"diskSizeMB"`
	EnvdVersion string `json:"envdVersion"`
}

func machineOf(r apis.Resources) machine {
	limits := manifest.ResourceList(r.CPULimit, r.MemoryLimit)
	return machine{CPUCount: max(1, limits.Cpu().Value()), MemoryMB: max(128, limits.Memory().Value()>>20), EnvdVersion: envdVersion}
}

type teamUser struct {
	ID    string `json:"id"`
	Email string `json:"email"`
}

type templateReply struct {
	machine
	TemplateID    string       `json:"templateID"`
	BuildID       string       `json:"buildID"`
	BuildStatus   string       `json:"buildStatus"`
	BuildCount    int          `json:"buildCount"`
	Public        bool         `json:"public"`
	Aliases       []string     `json:"aliases"`
	Names         []string     `json:"names"`
	CreatedAt     time.Time    `json:"createdAt"`
	UpdatedAt     time.Time    `json:"updatedAt"`
	CreatedBy     *teamUser    `json:"createdBy"`
	LastSpawnedAt *time.Time   `json:"lastSpawnedAt"`
	SpawnCount    int64        `json:"spawnCount"`
	Builds        []buildReply `json:"builds"`
}

type buildReply struct {
	machine
	BuildID    string    `json:"buildID"`
	TemplateID string    `json:"templateID"`
	Status     string    `json:"status"`
	CreatedAt  time.Time `json:"createdAt"`
	UpdatedAt  time.Time `json:"updatedAt"`
	StartedAt  time.Time `json:"startedAt,omitzero"`
	FinishedAt time.Time `json:"finishedAt,omitzero"`
}

func uuidOf(data []byte) string { return uuid.NewSHA1(uuid.Nil, data).String() }

func (s *Server) describeTemplate(t *templates.Template, report apis.Report) templateReply {
	r := templateReply{TemplateID: t.Name(), Public: true, Aliases: []string{t.Name()}, Names: []string{t.Name()}, Builds: []buildReply{}}
	r.CreatedAt, r.UpdatedAt = s.times(t)
	if usage, used := report.Usage[t.Identity()]; used {
		r.SpawnCount, r.LastSpawnedAt = usage.Count, &usage.Last
	}
	// An entry that no build made counts as its own one build, named by its content.
	if t.Entry != nil {
		r.machine, r.BuildID = machineOf(sandbox.ResourcesOf(&t.Entry.Template, false)), uuidOf(manifest.JSON(t.Entry.Data))
		r.BuildStatus, r.BuildCount = "ready", 1
	}
	if t.Record != nil {
		r.Public, r.CreatedBy = t.Record.Public, &teamUser{ID: uuidOf([]byte(t.Record.User)), Email: t.Record.User}
		r.addBuilds(t.Record)
	}
	return r
}

// addBuilds lists a template's builds, the latest first. Its own size and ID are the serving one's, if there is any.
func (r *templateReply) addBuilds(record *apis.TeamTemplate) {
	for _, b := range slices.Backward(record.Builds) {
		r.Builds = append(r.Builds, buildReply{
			machine: machine{CPUCount: int64(b.CPUCount), MemoryMB: int64(b.MemoryMB), EnvdVersion: envdVersion},
			BuildID: b.ID, TemplateID: record.Name, Status: b.Status,
			CreatedAt: b.CreatedAt, UpdatedAt: cmp.Or(b.FinishedAt, b.StartedAt, b.CreatedAt), StartedAt: b.StartedAt, FinishedAt: b.FinishedAt,
		})
	}
	if len(r.Builds) > 0 {
		latest := r.Builds[0]
		r.machine, r.BuildID = cmp.Or(r.machine, latest.machine), cmp.Or(record.Serving, r.BuildID, latest.BuildID)
		r.BuildStatus, r.BuildCount = latest.Status, record.BuildCount
	}
}

func (s *Server) listTemplates(c *call) error {
	visible, report, err := s.visible(c)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, each(visible, func(t *templates.Template) templateReply { return s.describeTemplate(t, report) }))
}

func (s *Server) getTemplate(c *call) error {
	t, report, err := s.find(c)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, s.describeTemplate(t, report))
}

func (s *Server) checkAlias(c *call) error {
	id := c.PathValue("id")
	t, err := s.Library.Find(c.Context(), c.caller.Team, id)
	if err != nil {
		t, err = s.Library.Runnable(c.Context(), c.caller.Team, id)
	}
	if err != nil {
		return err
	} else if t.Record != nil {
		id = t.Name()
	}
	// A dynamic template's own name makes no sandbox, but the ID that matched it does.
	return reply(c, http.StatusOK, struct {
		TemplateID string `json:"templateID"`
		Public     bool   `json:"public"`
	}{id, t.Record == nil || t.Record.Public})
}
