package builds

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/templates"
)

// buildChange edits the latest state of a build, and the record that holds it.
type buildChange func(record *apis.TeamTemplate, latest *apis.Build) error

// errStale means that a build has ended, or is gone, since the library last showed it.
var errStale = errors.New("the build has ended")

// update changes a build, and does nothing if it is stale.
func (s *Service) update(ctx context.Context, build unfinished, change buildChange) error {
	err := s.tryUpdate(ctx, build, change)
	if errors.Is(err, errStale) {
		return nil
	}
	return err
}

func (s *Service) tryUpdate(ctx context.Context, build unfinished, change buildChange) error {
	t := build.template
	_, err := s.Library.Update(ctx, t.Record.Team, t.Name(), func(record *apis.TeamTemplate) error {
		latest, err := templates.FindBuild(record, build.ID)
		if err != nil {
			return err
		}
		if latest.Done() {
			return errStale
		}
		return change(record, latest)
	})
	if errors.Is(err, templates.ErrNotFound) {
		return errStale
	}
	return err
}

// finish ends a build. Only a good one changes what the template serves.
func (s *Service) finish(ctx context.Context, build unfinished, result *apis.BuildResult) error {
	err := s.tryUpdate(ctx, build, func(record *apis.TeamTemplate, latest *apis.Build) error {
		return applyResult(record, latest, result)
	})
	if refused, ok := errors.AsType[*finding.Refusal](err); ok && result.Image != "" {
		// The image was built, but the policies or the cluster refuse the template that would run it.
		return s.finish(ctx, build, &apis.BuildResult{Step: "finalize", Error: refused.Error()})
	}
	if isOverQuota(err) && result.Image != "" {
		return s.finish(ctx, build, &apis.BuildResult{Step: "finalize", Error: err.Error()})
	}
	if errors.Is(err, errStale) {
		return nil
	}
	if err != nil {
		return err
	}
	logResult(ctx, build, result)
	s.deleteLogs(ctx, expiredLogs(s.Library.Teams(), build.template.Record.Team))
	return nil
}

func isOverQuota(err error) bool {
	_, isQuotaError := errors.AsType[*team.QuotaError](err)
	return isQuotaError
}

func applyResult(record *apis.TeamTemplate, build *apis.Build, result *apis.BuildResult) error {
	build.FinishedAt = time.Now().UTC()
	if result.Image == "" {
		build.Status = apis.BuildFailed
		build.Entry = nil
		build.Reason = kube.TruncateMessage(result.Error)
		build.Step = result.Step
		return nil
	}
	// The entry is plain data here, so that a field which a later release wrote is kept.
	var entry manifest.Object
	if err := json.Unmarshal(build.Entry, &entry); err != nil {
		return err
	}
	entry["image"] = result.Image
	build.Status = apis.BuildReady
	build.Entry = manifest.JSON(entry)
	templates.TagBuild(record, build, build.Tags, true)
	return nil
}

// logResult leaves out the reason of a failure, which quotes the step, and a step may hold a secret.
func logResult(ctx context.Context, build unfinished, result *apis.BuildResult) {
	entry := audit.Entry{
		Action:   audit.FinishBuild,
		User:     build.User,
		Team:     build.template.Record.Team,
		Object:   build.ID,
		Template: build.template.Name(),
		Started:  cmp.Or(build.StartedAt, build.CreatedAt),
	}
	if result.Image == "" {
		entry.Result = audit.Failed
	}
	audit.Log(ctx, entry)
}
