package builds

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/steps"
	"helm-sandbox/internal/server/templates"
)

// Recipe is E2B's request to start a build.
type Recipe struct {
	FromImage    string           `json:"fromImage"`
	FromTemplate string           `json:"fromTemplate"`
	Steps        []apis.BuildStep `json:"steps"`
	StartCmd     string           `json:"startCmd"`
	ReadyCmd     string           `json:"readyCmd"`
	// Force bypasses the cache.
	Force bool `json:"force"`
}

const (
	// startProcessName is the warm process that runs a recipe's startCmd.
	startProcessName = "start"
	// readyCmdTimeoutSeconds bounds one try of a recipe's readyCmd.
	readyCmdTimeoutSeconds = 300
)

// entry returns the template that a recipe gives, with its base for an image.
func (s *Service) entry(
	ctx context.Context, t *templates.Template, build *apis.Build, recipe *Recipe,
) (catalog.Template, error) {
	entry, err := s.baseEntry(ctx, t.Record.Team, recipe)
	if err != nil {
		return entry, err
	}
	entry.Name = t.Name()
	entry.Description = "Built from " + cmp.Or(recipe.FromTemplate, recipe.FromImage) + "."
	entry.Pool = catalog.Pool{} // The template keeps its own.
	// The requests are stated, so that none is inherited that the limits cannot hold.
	entry.Resources = apis.Resources{
		CPU:         "200m",
		CPULimit:    strconv.Itoa(build.CPUCount),
		Memory:      strconv.Itoa(build.MemoryMB/2) + "Mi",
		MemoryLimit: strconv.Itoa(build.MemoryMB) + "Mi",
	}
	if slices.ContainsFunc(recipe.Steps, func(step apis.BuildStep) bool { return step.Type == steps.Workdir }) {
		entry.Workdir = apis.ContainerWorkdir
	}
	if recipe.StartCmd != "" || recipe.ReadyCmd != "" {
		isStart := func(p apis.Process) bool { return p.Name == startProcessName }
		others := slices.DeleteFunc(slices.Clone(entry.WarmProcesses), isStart)
		entry.WarmProcesses = append(others, recipe.startProcess())
	}
	return entry, nil
}

// setDefaultUser makes an agent's commands run as a build's last USER, which may be empty.
func setDefaultUser(entry manifest.Object, user string) {
	// The container runs as the image's user, unless its security context names another, and so do commands. Only
	// root would give way to the user "user", or to a user that the base template names.
	name, _, _ := strings.Cut(user, ":")
	mayInherit := entry["templateRef"] != nil || entry["user"] != nil
	if name == "root" || name == "0" || name != "" && mayInherit {
		entry["user"] = user
	}
}

func (s *Service) baseEntry(ctx context.Context, team string, recipe *Recipe) (catalog.Template, error) {
	if (recipe.FromImage == "") == (recipe.FromTemplate == "") {
		return catalog.Template{}, refusal("build", "a build starts from either fromImage or fromTemplate", "give one")
	}
	if recipe.FromTemplate != "" {
		return s.inherit(ctx, team, recipe.FromTemplate)
	}
	// As at E2B, the image's entry point does not run, and no port is awaited.
	entry := catalog.Template{
		Image:          strings.TrimSpace(recipe.FromImage),
		NoStartupProbe: true,
		WarmProcesses:  []apis.Process{},
	}
	return entry, checkBase(team, entry.Image)
}

// inherit starts from another template, whose isolation and network rules must come along.
func (s *Service) inherit(ctx context.Context, team, id string) (catalog.Template, error) {
	var entry catalog.Template
	parent, err := s.Library.Runnable(ctx, team, id)
	if err != nil {
		return entry, err
	}
	match := catalog.Match{Entry: parent.Entry, Image: parent.Entry.Image}
	if parent.Record == nil {
		match, _ = parent.Engine.Catalog().Resolve(id) // It has just been found.
	}
	if findings := parent.Engine.CheckTemplateImages(match, team); findings.Failed() {
		return entry, findings.Err()
	}
	if parent.Record != nil {
		// A templateRef can name only a shared template, so a team's is copied.
		err := json.Unmarshal(manifest.JSON(parent.Entry.Own), &entry)
		if parent.Record.Team != team && entry.Network != nil {
			entry.Network.Credentials = nil
		}
		return entry, err
	}
	return catalog.Template{
		TemplateRef:   parent.Entry.Name,
		Type:          "static",
		Image:         match.Image,
		WarmProcesses: parent.Entry.WarmProcesses,
	}, nil
}

// checkBase keeps the credentials that fetch a base from opening another team's images and uploads.
func checkBase(team, image string) error {
	parsed, err := manifest.ParseImage(image)
	if err != nil {
		message := fmt.Sprintf("fromImage %s is not a valid image reference: %v", finding.Quote(image), err)
		return refusal("image-reference", message, "write it as registry/repository:tag")
	}
	// A host has many spellings, so only the path counts.
	owner := catalog.TeamPart(parsed.Name)
	if owner != "" && owner != catalog.TeamPart(catalog.TeamRepository("any-host", team)) {
		return refusal("allowed-registries", "fromImage "+finding.Quote(image)+" is another team's",
			"use fromTemplate, once that team has made it public")
	}
	return nil
}

// startProcess runs startCmd, which may end well or never, and holds readiness back until readyCmd passes.
func (r *Recipe) startProcess() apis.Process {
	// A warm process that ends restarts the container, so this one sleeps on.
	process := apis.Process{
		Name:    startProcessName,
		Command: inShell(r.StartCmd, " && while :; do sleep 3600; done"),
	}
	if r.ReadyCmd == "" {
		return process
	}
	command := steps.ReadyCheck(r.ReadyCmd)
	if command == nil {
		command = inShell(r.ReadyCmd, "")
	}
	process.Probes.Startup = &apis.Probe{Exec: &apis.ExecProbe{Command: command}, TimeoutSeconds: readyCmdTimeoutSeconds}
	return process
}

// inShell runs a line in Bash if the image has it, and otherwise in sh. The suffix is further script.
func inShell(line, suffix string) []string {
	return []string{"/bin/sh", "-c", `"$(command -v bash || echo /bin/sh)" -c "$0"` + suffix, line}
}
