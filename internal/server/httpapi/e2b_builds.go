package httpapi

import (
	"cmp"
	"net/http"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/builds"
	"helm-sandbox/internal/server/fairshare"
)

type createBuildBody struct {
	// Name may end in ":tag".
	Name string
	// Alias is what older clients send in place of Name.
	Alias    string
	Tags     []string
	CPUCount int
	MemoryMB int
}

type createBuildReply struct {
	Aliases    []string `json:"aliases"`
	BuildID    string   `json:"buildID"`
	Names      []string `json:"names"`
	Public     bool     `json:"public"`
	Status     string   `json:"status"`
	Tags       []string `json:"tags"`
	TemplateID string   `json:"templateID"`
}

func (s *Server) createBuild(c *call) error {
	body, err := decodeBody[createBuildBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	name := cmp.Or(body.Name, body.Alias)
	c.log.Template = withoutTag(name)
	wanted := apis.Build{Tags: body.Tags, CPUCount: body.CPUCount, MemoryMB: body.MemoryMB}
	template, build, err := s.Builds.Create(c.Context(), c.caller, name, wanted)
	if err != nil {
		return err
	}
	c.log.Object = build.ID
	return reply(c, http.StatusAccepted, createBuildReply{
		Aliases:    []string{template.Name()},
		BuildID:    build.ID,
		Names:      []string{template.Name()},
		Public:     template.Record.Public,
		Status:     build.Status,
		Tags:       build.Tags,
		TemplateID: template.Name(),
	})
}

type startBuildBody struct {
	builds.Recipe
	// FromImageRegistry is refused if it is set.
	FromImageRegistry manifest.Object
}

func (s *Server) startBuild(c *call) error {
	body, err := decodeBody[startBuildBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	if body.FromImageRegistry != nil {
		return unsupportedField("fromImageRegistry", "the platform team can add that registry to build.pushSecret")
	}
	body.FromTemplate = s.e2bTemplateID(c, body.FromTemplate)
	warnings, err := s.Builds.Start(c.Context(), c.caller.Team, c.PathValue("id"), c.PathValue("build"), body.Recipe)
	if err != nil {
		return err
	}
	c.warn(warnings)
	if len(body.Steps) == 0 && fairshare.Switch(c.Context(), fairshare.Starts, 0) == nil {
		s.Builds.AwaitTrial(c.Context(), c.caller.Team, c.PathValue("id"), c.PathValue("build"))
	}
	// E2B's clients do not look for JSON in a reply whose length is 0.
	return c.replyEmpty(http.StatusAccepted)
}

func (s *Server) deleteBuild(c *call) error {
	name := c.PathValue("id")
	if err := s.Builds.DeleteBuild(c.Context(), c.caller.Team, name, c.PathValue("build")); err != nil {
		return s.templateWriteError(c, name, err)
	}
	return c.replyEmpty(http.StatusNoContent)
}
