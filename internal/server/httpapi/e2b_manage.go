package httpapi

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

func (s *Server) updateTemplate(c *call) error {
	b, err := decode[struct{ Public *bool }](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	name := c.PathValue("id")
	_, err = s.Library.Update(c.Context(), c.caller.Team, name, func(r *apis.TeamTemplate) error {
		if b.Public != nil {
			r.Public = *b.Public
		}
		return nil
	})
	if err != nil {
		return s.notOwn(c, name, err)
	}
	return reply(c, http.StatusOK, manifest.Object{"names": []string{name}})
}

func (s *Server) deleteTemplate(c *call) error {
	if err := s.Library.Delete(c.Context(), c.caller.Team, c.PathValue("id")); err != nil {
		return s.notOwn(c, c.PathValue("id"), err)
	}
	return c.empty(http.StatusNoContent)
}

func (s *Server) listTags(c *call) error {
	t, err := s.Library.Find(c.Context(), c.caller.Team, c.PathValue("id"))
	if err != nil {
		return err
	}
	var tags map[string]apis.Tag
	if t.Record != nil {
		tags = t.Record.Tags
	}
	return reply(c, http.StatusOK, each(slices.Sorted(maps.Keys(tags)), func(tag string) manifest.Object {
		return manifest.Object{"tag": tag, "buildID": tags[tag].BuildID, "createdAt": tags[tag].CreatedAt}
	}))
}

type tagsBody struct {
	Target, Name string
	Tags         []string
}

func readTags(c *call) (tagsBody, error) {
	b, err := decode[tagsBody](c, finding.MaxRequestSize)
	if err == nil && len(b.Tags) == 0 {
		err = fail(http.StatusBadRequest, "tags must list at least one")
	}
	return b, err
}

func (s *Server) assignTags(c *call) error {
	b, err := readTags(c)
	if err != nil {
		return err
	}
	id, err := s.Builds.Tag(c.Context(), c.caller.Team, b.Target, b.Tags)
	if name, _, _ := strings.Cut(b.Target, ":"); err != nil {
		return s.notOwn(c, name, err)
	}
	return reply(c, http.StatusCreated, manifest.Object{"tags": b.Tags, "buildID": id})
}

func (s *Server) deleteTags(c *call) error {
	b, err := readTags(c)
	if err != nil {
		return err
	}
	_, err = s.Library.Update(c.Context(), c.caller.Team, b.Name, func(r *apis.TeamTemplate) error {
		maps.DeleteFunc(r.Tags, func(tag string, _ apis.Tag) bool { return slices.Contains(b.Tags, tag) })
		return nil
	})
	if err != nil {
		return s.notOwn(c, b.Name, err)
	}
	return c.empty(http.StatusNoContent)
}
