package httpapi

import (
	"cmp"
	"net/http"
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/builds"
	"helm-sandbox/internal/server/templates"
)

func (s *Server) createBuild(c *call) error {
	b, err := decode[struct {
		Name, Alias        string
		Tags               []string
		CPUCount, MemoryMB int
	}](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	t, made, err := s.Builds.Create(c.Context(), c.caller, cmp.Or(b.Name, b.Alias), apis.Build{Tags: b.Tags, CPUCount: b.CPUCount, MemoryMB: b.MemoryMB})
	if err != nil {
		return err
	}
	names := []string{t.Name()}
	return reply(c, http.StatusAccepted, manifest.Object{
		"templateID": t.Name(), "buildID": made.ID, "status": made.Status, "public": t.Record.Public, "names": names, "aliases": names, "tags": made.Tags,
	})
}

func (s *Server) startBuild(c *call) error {
	b, err := decode[struct {
		builds.Recipe
		FromImageRegistry manifest.Object
	}](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	if b.FromImageRegistry != nil {
		return cannotHonour("fromImageRegistry", "the platform team can add that registry to build.pushSecret")
	}
	if err := s.Builds.Start(c.Context(), c.caller.Team, c.PathValue("id"), c.PathValue("build"), b.Recipe); err != nil {
		return err
	}
	// With a length of 0, the clients do not look for JSON.
	return c.empty(http.StatusAccepted)
}

// logPage is a build, its whole log, the entries at the query's level or above, and the most to return.
type logPage struct {
	*apis.Build
	all, wanted []builds.Entry
	most        int
}

func (s *Server) readLog(c *call) (p logPage, err error) {
	t, err := s.Library.Own(c.Context(), c.caller.Team, c.PathValue("id"))
	if err != nil {
		return p, err
	}
	if p.Build, err = templates.FindBuild(t.Record, c.PathValue("build")); err != nil {
		return p, err
	}
	const largestPage = 100
	least := slices.Index(builds.Levels, cmp.Or(c.URL.Query().Get("level"), builds.Levels[0]))
	if p.most, err = c.number("limit", largestPage); err != nil {
		return p, err
	} else if least < 0 {
		return p, fail(http.StatusBadRequest, "level must be debug, info, warn or error, not %s", finding.Quote(c.URL.Query().Get("level")))
	}
	p.all, err = s.Builds.Log(c.Context(), p.Build)
	p.wanted = slices.DeleteFunc(append([]builds.Entry{}, p.all...), func(e builds.Entry) bool { return slices.Index(builds.Levels, e.Level) < least })
	p.most = min(p.most, largestPage)
	return p, err
}

func (s *Server) buildStatus(c *call) error {
	p, errLog := s.readLog(c)
	offset, errOffset := c.number("logsOffset", 0)
	if err := cmp.Or(errLog, errOffset); err != nil {
		return err
	}
	entries := p.wanted[min(offset, len(p.wanted)):]
	entries = entries[:min(p.most, len(entries))]
	body := manifest.Object{
		"templateID": c.PathValue("id"), "buildID": p.ID, "status": p.Status,
		"logEntries": entries, "logs": each(entries, func(e builds.Entry) string { return e.Message }),
	}
	if p.Status == apis.BuildFailed {
		last := slices.DeleteFunc(append([]builds.Entry{}, p.all...), func(e builds.Entry) bool { return p.Step != "" && e.Step != p.Step })
		body["reason"] = struct {
			Message string         `json:"message"`
			Step    string         `json:"step,omitempty"`
			Entries []builds.Entry `json:"logEntries"`
		}{p.Reason, p.Step, last[max(0, len(last)-50):]}
	}
	return reply(c, http.StatusOK, body)
}

func (s *Server) buildLogs(c *call) error {
	p, errLog := s.readLog(c)
	cursor, errCursor := c.number("cursor", 0)
	if err := cmp.Or(errLog, errCursor); err != nil {
		return err
	}
	sign := map[string]int{"forward": 1, "backward": -1}[cmp.Or(c.URL.Query().Get("direction"), "forward")]
	if sign == 0 {
		return fail(http.StatusBadRequest, "direction must be forward or backward")
	}
	entries := slices.DeleteFunc(p.wanted, func(e builds.Entry) bool {
		return cursor > 0 && sign*cmp.Compare(e.Timestamp.UnixMilli(), int64(cursor)) < 0
	})
	if sign < 0 {
		slices.Reverse(entries)
	}
	return reply(c, http.StatusOK, manifest.Object{"logs": entries[:min(p.most, len(entries))]})
}
