package builds

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/templates"
)

const (
	// maxHistory is how many builds a template remembers, beside those that are tagged or under way.
	maxHistory = 30
	// maxUnfinished bounds a template's builds that have not ended.
	maxUnfinished = 20
)

// A built template's size, as E2B has it.
const (
	defaultCPUCount = 2
	defaultMemoryMB = 512
	minMemoryMB     = 128
)

// Create adds a build that waits to be started, and its template if that is new. The name may end in ":tag".
// Of the given build, only the tags and the size are read.
func (s *Service) Create(
	ctx context.Context, caller auth.Caller, name string, asked apis.Build,
) (*templates.Template, *apis.Build, error) {
	name, tag, tagged := strings.Cut(name, ":")
	if tagged {
		asked.Tags = append(asked.Tags, tag)
	}
	build, err := newBuild(asked)
	if err != nil {
		return nil, nil, err
	}
	build.User = caller.User
	t, err := s.addBuild(ctx, caller.Team, name, build)
	if errors.Is(err, templates.ErrNotFound) {
		t, err = s.createTemplate(ctx, caller, name, build)
	}
	if err != nil {
		return nil, nil, err
	}
	return t, &build, nil
}

func newBuild(asked apis.Build) (apis.Build, error) {
	build := apis.Build{
		ID:        uuid.NewString(),
		Status:    apis.BuildWaiting,
		CreatedAt: time.Now().UTC(),
		Tags:      slices.Compact(slices.Sorted(slices.Values(asked.Tags))),
		CPUCount:  cmp.Or(asked.CPUCount, defaultCPUCount),
		MemoryMB:  cmp.Or(asked.MemoryMB, defaultMemoryMB),
	}
	if len(build.Tags) == 0 {
		build.Tags = []string{apis.DefaultTag}
	}
	if build.CPUCount < 1 || build.MemoryMB < minMemoryMB {
		return build, refusal("quantity", "cpuCount must be at least 1, and memoryMB at least 128", "ask for more")
	}
	return build, checkTags(build.Tags)
}

func (s *Service) createTemplate(
	ctx context.Context, caller auth.Caller, name string, build apis.Build,
) (*templates.Template, error) {
	t, err := s.Library.Create(ctx, apis.TeamTemplate{
		Team:       caller.Team,
		User:       caller.User,
		Name:       name,
		Builds:     []apis.Build{build},
		BuildCount: 1,
	})
	if errors.Is(err, templates.ErrExists) && s.Library.Shared(name) == nil {
		// Another request has made it meanwhile.
		return s.addBuild(ctx, caller.Team, name, build)
	}
	return t, err
}

func (s *Service) addBuild(ctx context.Context, team, name string, build apis.Build) (*templates.Template, error) {
	return s.removeBuilds(ctx, team, name, func(record *apis.TeamTemplate) ([]apis.Build, error) {
		if countUnfinished(record) >= maxUnfinished {
			message := fmt.Sprintf("the template has %d builds that have not ended", maxUnfinished)
			return nil, refusal(finding.RuleLimit, message, "wait for one to end")
		}
		record.Builds = append(record.Builds, build)
		record.BuildCount++
		return prune(record), nil
	})
}

func countUnfinished(record *apis.TeamTemplate) int {
	count := 0
	for i := range record.Builds {
		if !record.Builds[i].Done() {
			count++
		}
	}
	return count
}

// prune removes the oldest builds that nothing needs, and returns them.
func prune(record *apis.TeamTemplate) []apis.Build {
	excess := len(record.Builds) - maxHistory
	var kept, pruned []apis.Build
	for _, build := range record.Builds {
		if len(pruned) < excess && build.Done() && !isNamed(record, build.ID) {
			pruned = append(pruned, build)
		} else {
			kept = append(kept, build)
		}
	}
	record.Builds = kept
	return pruned
}

// isNamed reports whether a tag, or the template's bare name, means a build.
func isNamed(record *apis.TeamTemplate, id string) bool {
	for _, tag := range record.Tags {
		if tag.BuildID == id {
			return true
		}
	}
	return record.Serving == id
}
