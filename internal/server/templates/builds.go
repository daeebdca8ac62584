package templates

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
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
		serve(record, build)
	}
}

// RemoveTags deletes tags. Without the default tag, the template's bare name means the last good build.
func RemoveTags(record *apis.TeamTemplate, tags []string) {
	_, hadDefault := record.Tags[apis.DefaultTag]
	for _, tag := range tags {
		delete(record.Tags, tag)
	}
	if !hadDefault || !slices.Contains(tags, apis.DefaultTag) || record.Serving == "" {
		return
	}
	var last *apis.Build
	for i := range record.Builds {
		build := &record.Builds[i]
		if build.Status == apis.BuildReady && (last == nil || build.FinishedAt.After(last.FinishedAt)) {
			last = build
		}
	}
	serve(record, last)
}

// serve makes the template's bare name mean a build. The pool belongs to the template, and so stays.
func serve(record *apis.TeamTemplate, build *apis.Build) {
	var before struct{ Pool json.RawMessage }
	_ = json.Unmarshal(record.Entry, &before) // A template that has no entry has no pool.
	record.Serving = build.ID
	record.Entry = withPool(build.Entry, before.Pool)
	record.Spec = nil
}

// SetPool gives a template that has an entry a pool, or takes it away if that is nil.
func SetPool(record *apis.TeamTemplate, pool json.RawMessage) {
	record.Entry = withPool(record.Entry, pool)
	record.Spec = nil
}

// withPool takes the entry as plain data, so that a field which a later release wrote is kept.
func withPool(entry, pool json.RawMessage) json.RawMessage {
	var fields map[string]json.RawMessage
	if json.Unmarshal(entry, &fields) != nil || pool == nil && fields["pool"] == nil {
		return entry // The catalogue's reader says what is wrong, if anything is.
	}
	fields["pool"] = pool
	if pool == nil {
		delete(fields, "pool")
	}
	return manifest.JSON(fields)
}

// OnTrial returns a team's template as a build has it that is not ready yet, because it is on trial.
func (l *Library) OnTrial(ctx context.Context, team, name, id string) (*Template, error) {
	t, err := l.Own(ctx, team, name)
	if err != nil {
		return nil, err
	}
	build, err := FindBuild(t.Record, id)
	if err != nil {
		return nil, err
	}
	// This is the record as it will be if the trial passes.
	record := *t.Record
	record.Serving = id
	record.GetsDaemon = true
	compiled, err := origin{base: t.base, record: &record, build: build}.compile()
	if err != nil {
		return nil, err
	}
	return teamTemplate(t.base, t.object, compiled), nil
}
