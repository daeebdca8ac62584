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
	trial.Serving = build.ID
	if err := s.Library.Check(ctx, &trial); err != nil {
		return nil, err
	}
	plan, err := s.plan(ctx, t, build.ID, entry.Image, recipe.Steps)
	if err != nil {
		return nil, err
	}
	start := func(record *apis.TeamTemplate) error { return markStarted(record, build.ID, trial.Entry, len(plan)) }
	writePlan := func() error { return s.writePlan(ctx, t, build.ID, plan) }
	saved, err := s.Library.UpdateAfter(ctx, team, name, start, writePlan)
	// After any other error, the write may yet be stored.
	if isOverQuota(err) {
		s.discardPlan(ctx, t, build.ID)
	}
	if err != nil {
		return nil, err
	}
	return saved.Warnings, nil
}

func markStarted(record *apis.TeamTemplate, id string, entry json.RawMessage, planSize int) error {
	build, err := templates.FindBuild(record, id)
	if err != nil {
		return err
	}
	if !build.StartedAt.IsZero() {
		return nil // A retry of the request was quicker.
	}
	build.StartedAt = time.Now().UTC()
	build.Entry = entry
	build.PlanSize = planSize
	if planSize == 0 {
		build.Status = apis.BuildReady
		build.FinishedAt = build.StartedAt
		templates.TagBuild(record, build, build.Tags, true)
	}
	return nil
}

// plan checks the steps, and returns what the build's pod will read. That is nil if there are no steps.
func (s *Service) plan(
	ctx context.Context, t *templates.Template, id, base string, steps []apis.BuildStep,
) ([]byte, error) {
	if len(steps) == 0 {
		return nil, nil
	}
	if err := s.CanBuild(); err != nil {
		return nil, err
	}
	if len(steps) > maxSteps {
		message := fmt.Sprintf("the build has more steps than the limit of %d", maxSteps)
		return nil, refusal(finding.RuleLimit, message, "join some")
	}
	uploads, err := s.checkSteps(ctx, t.Record.Team, steps)
	if err != nil {
		return nil, err
	}
	plan := apis.BuildPlan{
		Registry: apis.Registry(s.Registry),
		Base:     base,
		Steps:    steps,
		Uploads:  uploads,
		Target:   s.Registry.Image(t.Record.Team, t.Name(), id),
		Timeout:  s.Timeout,

		HasNetworkRules: s.Network != nil,
	}
	return manifest.JSON(plan), nil
}

func (s *Service) writePlan(ctx context.Context, t *templates.Template, id string, plan []byte) error {
	if plan == nil {
		return nil
	}
	if err := s.store(ctx, &t.Listing, id, apis.KeyBuildPlan, string(plan)); err != nil {
		return fmt.Errorf("storing the build's plan: %w", err)
	}
	return nil
}

// discardPlan cleans up after a refused start. It has stored a plan if its first try lost to another write.
func (s *Service) discardPlan(ctx context.Context, t *templates.Template, id string) {
	latest, err := s.Library.Own(ctx, t.Record.Team, t.Name())
	if err != nil {
		return
	}
	// A retry of the request may have started the build meanwhile.
	if build, err := templates.FindBuild(latest.Record, id); err == nil && build.StartedAt.IsZero() {
		s.deleteLogs(ctx, []string{id})
	}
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
