package builds

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/steps"
	"helm-sandbox/internal/server/templates"
)

const maxSteps = 200

// Start checks a recipe and queues its build. One with no steps goes on trial at once. Starting twice changes nothing.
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
	plan, err := s.plan(ctx, t, build.ID, entry.Image, recipe)
	if err != nil {
		return nil, err
	}
	// Without steps, the image is known already, so the cluster can have its say before the start.
	var findings finding.List
	if plan == nil {
		findings = s.Library.DryRun(ctx, t, &trial)
	}
	if findings.Failed() {
		return nil, findings.Err()
	}
	start := func(record *apis.TeamTemplate) error { return markStarted(record, build.ID, trial.Entry, plan) }
	writePlan := func() error { return s.writePlan(ctx, t, build.ID, plan) }
	saved, err := s.Library.UpdateAfter(ctx, team, name, start, writePlan)
	// After any other error, the write may yet be stored.
	if isOverQuota(err) {
		s.discardPlan(ctx, t, build.ID)
	}
	if err != nil {
		return nil, err
	}
	return slices.Concat(findings, saved.Warnings), nil
}

// markStarted takes a nil plan for a build that has no steps.
func markStarted(record *apis.TeamTemplate, id string, entry json.RawMessage, plan *apis.BuildPlan) error {
	build, err := templates.FindBuild(record, id)
	if err != nil {
		return err
	}
	if !build.StartedAt.IsZero() {
		return nil // A retry of the request was quicker.
	}
	build.StartedAt = time.Now().UTC()
	build.Entry = entry
	if plan == nil {
		build.Status = apis.BuildRunning
		build.NoSteps = true
		build.OnTrial = true
		return nil
	}
	build.PlanSize = len(manifest.JSON(plan))
	build.Uploads = slices.Sorted(maps.Keys(plan.Uploads))
	return nil
}

// plan checks the steps, and returns what the build's pod will read. That is nil if there are no steps.
func (s *Service) plan(
	ctx context.Context,
	t *templates.Template,
	id, base string,
	recipe Recipe,
) (*apis.BuildPlan, error) {
	if len(recipe.Steps) == 0 {
		return nil, nil
	}
	if err := s.CanBuild(); err != nil {
		return nil, err
	}
	if len(recipe.Steps) > maxSteps {
		message := fmt.Sprintf("the build has more steps than the limit of %d", maxSteps)
		return nil, refusal(finding.RuleLimit, message, "join some")
	}
	mended, findings := steps.Mend(recipe.Steps)
	fromDockerfile := steps.AreFromDockerfile(recipe.Steps)
	if findings == nil && fromDockerfile {
		findings = steps.CheckStartCommand(recipe.StartCmd)
	}
	if findings != nil {
		return nil, findings.Err()
	}
	mended[0].Force = mended[0].Force || recipe.Force
	uploads, err := s.findUploads(ctx, t.Record.Team, mended)
	if err != nil {
		return nil, err
	}
	return &apis.BuildPlan{
		ID:       id,
		Registry: apis.Registry(s.Registry),
		Base:     base,
		Steps:    mended,
		Uploads:  uploads,
		Target:   s.Registry.Image(t.Record.Team, t.Name(), id),
		Cache:    s.Registry.Cache(t.Record.Team),
		Timeout:  s.Timeout,

		FromDockerfile:  fromDockerfile,
		HasNetworkRules: s.Network != nil,
	}, nil
}

func (s *Service) writePlan(ctx context.Context, t *templates.Template, id string, plan *apis.BuildPlan) error {
	if plan == nil {
		return nil
	}
	if err := s.store(ctx, &t.Listing, id, apis.KeyBuildPlan, string(manifest.JSON(plan))); err != nil {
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

// findUploads returns the references of the uploads that the steps copy, by their hashes.
func (s *Service) findUploads(ctx context.Context, team string, all []apis.BuildStep) (map[string]string, error) {
	uploads := map[string]string{}
	for i, step := range all {
		if step.Type != steps.Copy || uploads[step.FilesHash] != "" {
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
