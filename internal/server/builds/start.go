package builds

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/templates"
)

// Recipe is E2B's request to start a build. Its "force" needs no field: there is no cache to pass over.
type Recipe struct {
	FromImage    string           `json:"fromImage"`
	FromTemplate string           `json:"fromTemplate"`
	Steps        []apis.BuildStep `json:"steps"`
	StartCmd     string           `json:"startCmd"`
	ReadyCmd     string           `json:"readyCmd"`
}

// Start checks a recipe and queues its build. One with no steps is ready at once. Starting twice changes nothing.
func (s *Service) Start(ctx context.Context, team, name, id string, recipe Recipe) error {
	t, err := s.Library.Own(ctx, team, name)
	if err != nil {
		return err
	}
	b, err := templates.FindBuild(t.Record, id)
	if err != nil || !b.StartedAt.IsZero() {
		return err
	} else if b.Done() {
		return refuse("build", "create another", "the build has ended: %s", b.Reason)
	}
	entry, err := s.entry(ctx, t, b, &recipe)
	if err != nil {
		return err
	}
	// With the base for its image, the entry meets the policies before anything is pulled.
	trial := *t.Record
	trial.Entry = manifest.JSON(entry)
	if err := s.Library.Check(ctx, &trial); err != nil {
		return err
	}
	if len(recipe.Steps) > 0 {
		if err := s.writePlan(ctx, t, b.ID, entry.Image, recipe.Steps); err != nil {
			return err
		}
	}
	_, err = s.Library.Update(ctx, team, name, func(r *apis.TeamTemplate) error {
		b, err := templates.FindBuild(r, b.ID)
		if err != nil || !b.StartedAt.IsZero() {
			return err
		}
		if b.StartedAt, b.Entry = time.Now().UTC(), trial.Entry; len(recipe.Steps) == 0 {
			b.Status, b.FinishedAt = apis.BuildReady, b.StartedAt
			templates.TagBuild(r, b, b.Tags, true)
		}
		return nil
	})
	return err
}

// entry returns the template that a recipe gives, with its base for an image.
func (s *Service) entry(ctx context.Context, t *templates.Template, b *apis.Build, recipe *Recipe) (entry catalog.Template, err error) {
	switch {
	case (recipe.FromImage == "") == (recipe.FromTemplate == ""):
		return entry, refuse("build", "give one", "a build starts from either fromImage or fromTemplate")
	case recipe.FromTemplate != "":
		entry, err = s.inherit(ctx, t.Record.Team, recipe.FromTemplate)
	default:
		// As at E2B, the image's entry point does not run, and no port is awaited.
		entry = catalog.Template{Image: strings.TrimSpace(recipe.FromImage), NoStartupProbe: true, WarmProcesses: []apis.Process{}}
		err = s.checkBase(t.Record.Team, entry.Image)
	}
	entry.Name, entry.Description, entry.Pool = t.Name(), "Built from "+cmp.Or(recipe.FromTemplate, recipe.FromImage)+".", catalog.Pool{}
	if t.Entry != nil {
		entry.Pool = t.Entry.Pool
	}
	cpu, memory := strconv.Itoa(b.CPUCount), strconv.Itoa(b.MemoryMB)+"Mi"
	// Requests are stated, so that none is inherited that the limits cannot hold.
	entry.Resources = apis.Resources{CPU: "200m", CPULimit: cpu, Memory: strconv.Itoa(b.MemoryMB/2) + "Mi", MemoryLimit: memory}
	if recipe.StartCmd+recipe.ReadyCmd != "" {
		entry.WarmProcesses = append(slices.DeleteFunc(slices.Clone(entry.WarmProcesses), func(p apis.Process) bool { return p.Name == startName }), recipe.process())
	}
	return entry, err
}

const startName = "start"

// process runs startCmd, which may end well or never, and holds readiness back until readyCmd passes.
func (r *Recipe) process() apis.Process {
	shell := func(command, then string) []string {
		return []string{"/bin/sh", "-c", `"$(command -v bash || echo /bin/sh)" -c "$0"` + then, command}
	}
	p := apis.Process{Name: startName, Command: shell(r.StartCmd, " && while :; do sleep 3600; done")}
	if r.ReadyCmd != "" {
		p.Probes.Startup = &apis.Probe{Exec: &apis.ExecProbe{Command: shell(r.ReadyCmd, "")}, TimeoutSeconds: 300}
	}
	return p
}

// inherit starts from another template, whose isolation and network rules must come along.
func (s *Service) inherit(ctx context.Context, team, id string) (entry catalog.Template, err error) {
	parent, err := s.Library.Runnable(ctx, team, id)
	if err != nil {
		return entry, err
	}
	if parent.Record != nil {
		err = json.Unmarshal(manifest.JSON(parent.Entry.Own), &entry)
		return entry, err
	}
	match, _ := parent.Engine.Catalog().Resolve(id)
	return catalog.Template{TemplateRef: parent.Entry.Name, Type: "static", Image: match.Image, WarmProcesses: parent.Entry.WarmProcesses}, nil
}

// checkBase keeps the credentials that fetch a base from opening another team's images and uploads.
func (s *Service) checkBase(team, image string) error {
	parsed, err := manifest.ParseImage(image)
	if err != nil {
		return refuse("image-reference", "write it as registry/repository:tag", "fromImage %s is not a valid image reference: %v", finding.Quote(image), err)
	}
	// A host has many spellings, so only the path counts.
	if owner := catalog.TeamPart(parsed.Name); owner != "" && owner != catalog.TeamPart(catalog.TeamRepository("x", team)) {
		return refuse("allowed-registries", "use fromTemplate, once that team has made it public", "fromImage %s is another team's", finding.Quote(image))
	}
	return nil
}

const mostSteps = 200

func (s *Service) writePlan(ctx context.Context, t *templates.Template, id, base string, steps []apis.BuildStep) error {
	if err := s.CanBuild(); err != nil {
		return err
	}
	if len(steps) > mostSteps {
		return refuse("limit", "join some", "the build has more steps than the limit of %d", mostSteps)
	}
	plan := apis.BuildPlan{
		Registry: apis.Registry(s.Registry), Base: base, Steps: steps, Uploads: map[string]string{},
		Target: s.Registry.Image(t.Record.Team, t.Name(), id), Timeout: s.Timeout,
	}
	for i, step := range steps {
		if err := step.Check(); err != nil {
			return refuse("build-step", "correct the step", "step %d: %v", i+1, err)
		}
		if step.Type != "COPY" || plan.Uploads[step.FilesHash] != "" {
			continue
		}
		plan.Uploads[step.FilesHash] = s.Registry.Upload(t.Record.Team, step.FilesHash)
		if present, err := s.Registry.Has(ctx, plan.Uploads[step.FilesHash]); err != nil {
			return err
		} else if !present {
			return refuse("build-step", "upload them first", "step %d: the files %s were not uploaded", i+1, step.FilesHash)
		}
	}
	if err := s.store(ctx, t, id, apis.KeyBuildPlan, manifest.JSON(plan)); err != nil {
		return fmt.Errorf("storing the build's plan: %w", err)
	}
	return nil
}
