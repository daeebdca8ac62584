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

// stepFinalize is what the log and a failure call all that comes after the steps.
const stepFinalize = "finalize"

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

// fail ends a build, and leaves what the template serves as it is.
func (s *Service) fail(ctx context.Context, build unfinished, result *apis.BuildResult) error {
	return s.end(ctx, build, audit.Failed, func(_ *apis.TeamTemplate, latest *apis.Build) error {
		latest.Status = apis.BuildFailed
		latest.Entry = nil
		latest.Reason = kube.TruncateMessage(result.Error)
		latest.Step = result.Step
		return nil
	})
}

// beginTrial records the image that a build's Job has pushed.
func (s *Service) beginTrial(ctx context.Context, build unfinished, result *apis.BuildResult) error {
	return s.update(ctx, build, func(_ *apis.TeamTemplate, latest *apis.Build) error {
		// The entry is plain data here, so that a field which a later release wrote is kept.
		var entry manifest.Object
		if err := json.Unmarshal(latest.Entry, &entry); err != nil {
			return err
		}
		entry["image"] = result.Image
		setDefaultUser(entry, result.User)
		latest.Entry = manifest.JSON(entry)
		latest.DiskSizeMB = result.SizeMB
		latest.OnTrial = true
		return nil
	})
}

// succeed makes a build ready, and moves its tags to it.
func (s *Service) succeed(ctx context.Context, build unfinished, sizeMB int64, remark string) error {
	err := s.end(ctx, build, audit.OK, func(record *apis.TeamTemplate, latest *apis.Build) error {
		latest.Status = apis.BuildReady
		latest.DiskSizeMB = cmp.Or(latest.DiskSizeMB, sizeMB)
		latest.Remark = kube.TruncateMessage(remark)
		templates.TagBuild(record, latest, latest.Tags, true)
		return nil
	})
	if _, isRefused := errors.AsType[*finding.Refusal](err); isRefused || isOverQuota(err) {
		// The image was built, but the policies or the cluster refuse the template that would run it.
		return s.fail(ctx, build, &apis.BuildResult{Step: stepFinalize, Error: err.Error()})
	}
	return err
}

func (s *Service) end(ctx context.Context, build unfinished, result audit.Result, change buildChange) error {
	err := s.tryUpdate(ctx, build, func(record *apis.TeamTemplate, latest *apis.Build) error {
		latest.FinishedAt = time.Now().UTC()
		latest.OnTrial = false
		return change(record, latest)
	})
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

// logResult leaves out the reason of a failure, which quotes the step, and a step may hold a secret.
func logResult(ctx context.Context, build unfinished, result audit.Result) {
	audit.Log(ctx, audit.Entry{
		Action:   audit.FinishBuild,
		User:     build.User,
		Team:     build.template.Record.Team,
		Object:   build.ID,
		Template: build.template.Name(),
		Result:   result,
		Started:  cmp.Or(build.StartedAt, build.CreatedAt),
	})
}
