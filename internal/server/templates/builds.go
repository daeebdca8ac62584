package templates

import (
	"fmt"
	"slices"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

// FindBuild returns the build that an ID or a tag names.
func FindBuild(record *apis.TeamTemplate, idOrTag string) (*apis.Build, error) {
	for i := range record.Builds {
		build := &record.Builds[i]
		if build.ID == idOrTag || build.ID == record.Tags[idOrTag].BuildID {
			return build, nil
		}
	}
	return nil, fmt.Errorf("build or tag %s of template %q %w", finding.Quote(idOrTag), record.Name, ErrNotFound)
}

// FindReadyBuild is FindBuild for a build that sandboxes can be made from.
func FindReadyBuild(record *apis.TeamTemplate, idOrTag string) (*apis.Build, error) {
	build, err := FindBuild(record, idOrTag)
	if err != nil {
		return nil, err
	}
	if build.Status != apis.BuildReady {
		return nil, fmt.Errorf("a ready build %s of template %q is %w: its status is %s",
			idOrTag, record.Name, ErrNotFound, build.Status)
	}
	return build, nil
}

// TagBuild points tags at a ready build. The template's bare name then means that build if it got the default tag,
// or if it was just built and no build has that tag.
func TagBuild(record *apis.TeamTemplate, build *apis.Build, tags []string, justBuilt bool) {
	if record.Tags == nil {
		record.Tags = map[string]apis.Tag{}
	}
	for _, tag := range tags {
		record.Tags[tag] = apis.Tag{BuildID: build.ID, CreatedAt: time.Now().UTC()}
	}
	_, hasDefault := record.Tags[apis.DefaultTag]
	if slices.Contains(tags, apis.DefaultTag) || (justBuilt && !hasDefault) {
		record.Serving = build.ID
		record.Entry = build.Entry
		record.Spec = nil
	}
}
