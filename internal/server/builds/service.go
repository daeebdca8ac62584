// Package builds turns a base image and steps into a team's template, by a Job that runs Buildah. A
// build's state is in its template's record, so any replica can answer, and any leader can carry on.
package builds

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/registry"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/templates"
)

// Settings are the chart's values under build.
type Settings struct {
	Registry registry.Registry
	// Image has Buildah, and OwnImage is the server's.
	Image, OwnImage string
	PushSecret      string
	Timeout         time.Duration
	MaxConcurrent   int
	MaxUpload       int64
	// Pod is the part of the Job's pod spec that the chart gives: its placement, and its first container's size and powers.
	Pod corev1.PodSpec
}

// Service takes builds' requests on any replica.
type Service struct {
	Settings
	Cluster *kube.Cluster
	Library *templates.Library
}

func (s *Service) namespace() string { return s.Library.Store.Namespace }

func refuse(rule, hint, format string, args ...any) error {
	return finding.Errorf(rule, format, args...).Hintf("%s", hint).List().Err()
}

// CanBuild returns an error unless there is a registry.
func (s *Service) CanBuild() error {
	if s.Registry.Prefix == "" {
		return refuse("build-registry", "ask the platform team to set it; without it, a build may have only fromImage or fromTemplate",
			"a build with steps needs the chart's value build.registry")
	}
	return nil
}

var isTag = regexp.MustCompile(`^\w[-.\w]{0,127}$`).MatchString

func checkTags(tags []string) error {
	for _, tag := range tags {
		if !isTag(tag) || uuid.Validate(tag) == nil && strings.Contains(tag, "-") {
			return refuse("tag", "use up to 128 letters, digits, '.', '_' and '-', and no build's ID", "%s is not a legal tag", finding.Quote(tag))
		}
	}
	return nil
}

const (
	// history is how many builds a template remembers, beside those that are tagged or under way.
	history = 30
	// mostOpen bounds a template's builds that have not ended.
	mostOpen = 20
)

// Create adds a build that waits to be started, and its template if that is new. The name may end in ":tag".
func (s *Service) Create(ctx context.Context, caller auth.Caller, name string, b apis.Build) (*templates.Template, *apis.Build, error) {
	name, tag, tagged := strings.Cut(name, ":")
	if tagged {
		b.Tags = append(b.Tags, tag)
	} else if len(b.Tags) == 0 {
		b.Tags = []string{apis.DefaultTag}
	}
	b.ID, b.Status, b.CreatedAt, b.Tags = uuid.NewString(), apis.BuildWaiting, time.Now().UTC(), slices.Compact(slices.Sorted(slices.Values(b.Tags)))
	b.CPUCount, b.MemoryMB = cmp.Or(b.CPUCount, 2), cmp.Or(b.MemoryMB, 512)
	if b.CPUCount < 1 || b.MemoryMB < 128 {
		return nil, nil, refuse("quantity", "ask for more", "cpuCount must be at least 1, and memoryMB at least 128")
	}
	if err := checkTags(b.Tags); err != nil {
		return nil, nil, err
	}
	var dropped []string
	add := func() (*templates.Template, error) {
		return s.Library.Update(ctx, caller.Team, name, func(r *apis.TeamTemplate) error {
			if open := slices.DeleteFunc(slices.Clone(r.Builds), func(b apis.Build) bool { return b.Done() }); len(open) >= mostOpen {
				return refuse("limit", "wait for one to end", "the template has %d builds that have not ended", mostOpen)
			}
			r.Builds, r.BuildCount = append(r.Builds, b), r.BuildCount+1
			dropped = prune(r)
			return nil
		})
	}
	t, err := add()
	if errors.Is(err, templates.ErrNotFound) {
		t, err = s.Library.Create(ctx, apis.TeamTemplate{Team: caller.Team, User: caller.User, Name: name, Builds: []apis.Build{b}, BuildCount: 1})
		// Another request may have made it meanwhile.
		if errors.Is(err, templates.ErrExists) && s.Library.Shared(name) == nil {
			t, err = add()
		}
	}
	if err == nil {
		s.dropLogs(ctx, dropped)
	}
	return t, &b, err
}

// prune forgets the oldest builds that nothing needs, and returns their IDs.
func prune(r *apis.TeamTemplate) (dropped []string) {
	needed := map[string]bool{r.Serving: true}
	for _, tag := range r.Tags {
		needed[tag.BuildID] = true
	}
	excess := len(r.Builds) - history
	r.Builds = slices.DeleteFunc(r.Builds, func(b apis.Build) bool {
		drop := len(dropped) < excess && b.Done() && !needed[b.ID]
		if drop {
			dropped = append(dropped, b.ID)
		}
		return drop
	})
	return dropped
}

// Tag points tags at the build that "name", "name:tag" or "name:ID" means, and returns its ID.
func (s *Service) Tag(ctx context.Context, team, target string, tags []string) (id string, err error) {
	if err := checkTags(tags); err != nil {
		return "", err
	}
	name, which, _ := strings.Cut(target, ":")
	_, err = s.Library.Update(ctx, team, name, func(r *apis.TeamTemplate) error {
		b, err := templates.FindReadyBuild(r, cmp.Or(which, r.Serving, apis.DefaultTag))
		if err == nil {
			id = b.ID
			templates.TagBuild(r, b, tags, false)
		}
		return err
	})
	return id, err
}
