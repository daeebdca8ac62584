package builds

import (
	"context"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/templates"
)

// DeleteTemplate removes a team's template. What its builds have left in the registry goes once nothing needs it.
func (s *Service) DeleteTemplate(ctx context.Context, team, name string) error {
	// A template that cannot be read must still be deletable.
	if record, err := s.Library.Record(ctx, team, name); err == nil {
		if err := s.recordLeftovers(ctx, team, name, record.Builds); err != nil {
			return err
		}
	}
	return s.Library.Delete(ctx, team, name)
}

// DeleteBuild removes a build that has no tag. If it has not ended, that stops it.
func (s *Service) DeleteBuild(ctx context.Context, team, name, id string) error {
	_, err := s.removeBuilds(ctx, team, name, func(record *apis.TeamTemplate) ([]apis.Build, error) {
		found, err := templates.FindBuild(record, id)
		if err != nil {
			return nil, err
		}
		build := *found
		if isNamed(record, build.ID) {
			return nil, refusal("build", "the build has a tag, or is the one that the template's name means",
				"give its tags to another build or delete them, or delete the template")
		}
		record.Builds = slices.DeleteFunc(record.Builds, func(other apis.Build) bool { return other.ID == build.ID })
		return []apis.Build{build}, nil
	})
	return err
}

// removeBuilds stores a change that returns the builds which it has taken out of the record.
func (s *Service) removeBuilds(
	ctx context.Context, team, name string, change func(*apis.TeamTemplate) ([]apis.Build, error),
) (*templates.Template, error) {
	var removed []apis.Build
	t, err := s.Library.UpdateAfter(ctx, team, name, func(record *apis.TeamTemplate) (err error) {
		removed, err = change(record)
		return err
	}, func() error { return s.recordLeftovers(ctx, team, name, removed) })
	if err != nil {
		return nil, err
	}
	for _, build := range removed {
		s.deleteLogs(ctx, []string{build.ID})
	}
	return t, nil
}

// recordLeftovers comes before the builds are deleted, so that a crash loses nothing. The collector leaves alone a
// build that is still there.
func (s *Service) recordLeftovers(ctx context.Context, team, template string, builds []apis.Build) error {
	leftovers := apis.Leftovers{Registry: s.Registry.Prefix, Team: team, Template: template}
	for _, build := range builds {
		if build.PlanSize > 0 || endedWithSteps(&build) {
			leftovers.Builds = append(leftovers.Builds, build.ID)
			leftovers.Uploads = append(leftovers.Uploads, build.Uploads...)
		}
	}
	if leftovers.Builds == nil || s.Registry.Prefix == "" {
		return nil
	}
	slices.Sort(leftovers.Uploads)
	leftovers.Uploads = slices.Compact(leftovers.Uploads)
	record := &corev1.ConfigMap{
		ObjectMeta: metav1.ObjectMeta{
			GenerateName: apis.ServerName + "-leftovers-",
			Labels:       map[string]string{apis.LabelLeftovers: "true"},
		},
		Data: map[string]string{apis.KeyLeftovers: string(manifest.JSON(leftovers))},
	}
	if _, err := s.configMaps().Create(ctx, record, metav1.CreateOptions{}); err != nil {
		return fmt.Errorf("recording what the builds leave in the registry: %w", err)
	}
	return nil
}
