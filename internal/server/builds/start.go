package builds

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/templates"
)

const maxSteps = 200

// Start checks a recipe and queues its build. One with no steps is ready at once. Starting twice changes nothing.
// It returns the warnings of the write.
func (s *Service) Start(ctx context.Context, team, name, id string, recipe Recipe) (finding.List, error) {
	t, err := s.Library.Own(ctx, team, name)
	if err != nil {
		return nil, err
	}
	build, err := templates.FindBuild(t.Record, id)
	if err != nil {
		return nil, err
	}
	if !build.StartedAt.IsZero() {
		return nil, nil
	}
	if build.Done() {
		return nil, refusal("build", "the build has ended: "+build.Reason, "create another")
	}
	entry, err := s.entry(ctx, t, build, &recipe)
	if err != nil {
		return nil, err
	}
	// With the base for its image, the entry is checked against the policies before anything is pulled.
	trial := *t.Record
	trial.Entry = manifest.JSON(entry)
	if err := s.Library.Check(ctx, &trial); err != nil {
		return nil, err
	}
	hasSteps := len(recipe.Steps) > 0
	if hasSteps {
		if err := s.writePlan(ctx, t, build.ID, entry.Image, recipe.Steps); err != nil {
			return nil, err
		}
	}
	saved, err := s.Library.Update(ctx, team, name, func(record *apis.TeamTemplate) error {
		return markStarted(record, build.ID, trial.Entry, hasSteps)
	})
	if err != nil {
		return nil, err
	}
	return saved.Warnings, nil
}

func markStarted(record *apis.TeamTemplate, id string, entry json.RawMessage, hasSteps bool) error {
	build, err := templates.FindBuild(record, id)
	if err != nil {
		return err
	}
	if !build.StartedAt.IsZero() {
		return nil // A retry of the request was quicker.
	}
	build.StartedAt = time.Now().UTC()
	build.Entry = entry
	if !hasSteps {
		build.Status = apis.BuildReady
		build.FinishedAt = build.StartedAt
		templates.TagBuild(record, build, build.Tags, true)
	}
	return nil
}

// writePlan checks the steps, and stores what the build's pod will read.
func (s *Service) writePlan(ctx context.Context, t *templates.Template, id, base string, steps []apis.BuildStep) error {
	if err := s.CanBuild(); err != nil {
		return err
	}
	if len(steps) > maxSteps {
		message := fmt.Sprintf("the build has more steps than the limit of %d", maxSteps)
		return refusal(finding.RuleLimit, message, "join some")
	}
	uploads, err := s.checkSteps(ctx, t.Record.Team, steps)
	if err != nil {
		return err
	}
	plan := apis.BuildPlan{
		Registry: apis.Registry(s.Registry),
		Base:     base,
		Steps:    steps,
		Uploads:  uploads,
		Target:   s.Registry.Image(t.Record.Team, t.Name(), id),
		Timeout:  s.Timeout,
	}
	if err := s.store(ctx, t, id, apis.KeyBuildPlan, string(manifest.JSON(plan))); err != nil {
		return fmt.Errorf("storing the build's plan: %w", err)
	}
	return nil
}

// checkSteps returns the references of the uploads that the steps copy, by their hashes.
func (s *Service) checkSteps(ctx context.Context, team string, steps []apis.BuildStep) (map[string]string, error) {
	uploads := map[string]string{}
	for i, step := range steps {
		if err := step.Check(); err != nil {
			return nil, refusal("build-step", fmt.Sprintf("step %d: %v", i+1, err), "correct the step")
		}
		if step.Type != "COPY" || uploads[step.FilesHash] != "" {
			continue
		}
		reference := s.Registry.Upload(team, step.FilesHash)
		present, err := s.Registry.Has(ctx, reference)
		if err != nil {
			return nil, err
		}
		if !present {
			message := fmt.Sprintf("step %d: the files %s were not uploaded", i+1, step.FilesHash)
			return nil, refusal("build-step", message, "upload them first")
		}
		uploads[step.FilesHash] = reference
	}
	return uploads, nil
}
