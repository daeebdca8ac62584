package httpapi

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/templates"
)

var errNoTags = badRequestf("tags must list at least one")

type tagsBody struct {
	// Target is the build to tag, as "name", "name:tag" or "name:ID".
	Target string
	// Name is the template whose tags are to be deleted.
	Name string
	Tags []string
}

type tagReply struct {
	BuildID   string    `json:"buildID"`
	CreatedAt time.Time `json:"createdAt"`
	Tag       string    `json:"tag"`
}

type assignTagsReply struct {
	BuildID string   `json:"buildID"`
	Tags    []string `json:"tags"`
}

func (s *Server) listTags(c *call) error {
	template, err := s.Library.Find(c.Context(), c.caller.Team, c.PathValue("id"))
	if err != nil {
		return err
	}
	var tags map[string]apis.Tag
	if template.Record != nil {
		tags = template.Record.Tags
	}
	list := mapSlice(slices.Sorted(maps.Keys(tags)), func(name string) tagReply {
		return tagReply{BuildID: tags[name].BuildID, CreatedAt: tags[name].CreatedAt, Tag: name}
	})
	return reply(c, http.StatusOK, list)
}

func (s *Server) assignTags(c *call) error {
	body, err := decodeBody[tagsBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	name := withoutTag(body.Target)
	c.noteTemplate(name)
	if len(body.Tags) == 0 {
		return errNoTags
	}
	buildID, warnings, err := s.Builds.Tag(c.Context(), c.caller.Team, body.Target, body.Tags)
	if err != nil {
		return s.templateWriteError(c, name, err)
	}
	c.warn(warnings)
	return reply(c, http.StatusCreated, assignTagsReply{BuildID: buildID, Tags: body.Tags})
}

func (s *Server) deleteTags(c *call) error {
	body, err := decodeBody[tagsBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	c.noteTemplate(body.Name)
	if len(body.Tags) == 0 {
		return errNoTags
	}
	_, err = s.Library.Update(c.Context(), c.caller.Team, body.Name, func(record *apis.TeamTemplate) error {
		templates.RemoveTags(record, body.Tags)
		return nil
	})
	if err != nil {
		return s.templateWriteError(c, body.Name, err)
	}
	return c.replyEmpty(http.StatusNoContent)
}

// withoutTag returns the template's name in "name:tag".
func withoutTag(reference string) string {
	name, _, _ := strings.Cut(reference, ":")
	return name
}
