package builds

import (
	"cmp"
	"context"
	"regexp"
	"strings"

	"github.com/google/uuid"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/templates"
)

var legalTag = regexp.MustCompile(`^\w[-.\w]{0,127}$`)

func checkTags(tags []string) error {
	for _, tag := range tags {
		// "name:ID" picks a build too, so a tag must not look like one. The parser also takes 32 bare digits.
		isBuildID := uuid.Validate(tag) == nil && strings.Contains(tag, "-")
		if !legalTag.MatchString(tag) || isBuildID {
			return refusal("tag", finding.Quote(tag)+" is not a legal tag",
				"use up to 128 letters, digits, '.', '_' and '-', and no build's ID")
		}
	}
	return nil
}

// Tag points tags at the build that "name", "name:tag" or "name:ID" means, and returns its ID and the write's
// warnings.
func (s *Service) Tag(ctx context.Context, team, target string, tags []string) (string, finding.List, error) {
	if err := checkTags(tags); err != nil {
		return "", nil, err
	}
	name, idOrTag, _ := strings.Cut(target, ":")
	var id string
	saved, err := s.Library.Update(ctx, team, name, func(record *apis.TeamTemplate) error {
		build, err := templates.FindReadyBuild(record, cmp.Or(idOrTag, record.Serving, apis.DefaultTag))
		if err != nil {
			return err
		}
		id = build.ID
		templates.TagBuild(record, build, tags, false)
		return nil
	})
	if err != nil {
		return "", nil, err
	}
	return id, saved.Warnings, nil
}
