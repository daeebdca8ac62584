package templates

import (
	"fmt"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

// FindBuild returns the build that an ID or a tag names.
func FindBuild(r *apis.TeamTemplate, idOrTag string) (*apis.Build, error) {
	i := slices.IndexFunc(r.Builds, func(b apis.Build) bool { return b.ID == idOrTag || b.ID == r.Tags[idOrTag].BuildID })
	if i < 0 {
		return nil, fmt.Errorf("build or tag %s of template %q %w", finding.Quote(idOrTag), r.Name, ErrNotFound)
	}
	return &r.Builds[i], nil
}

// FindReadyBuild is FindBuild for one that sandboxes can be made from.
func FindReadyBuild(r *apis.TeamTemplate, idOrTag string) (*apis.Build, error) {
	b, err := FindBuild(r, idOrTag)
	if err == nil && b.Status != apis.BuildReady {
		return nil, fmt.Errorf("a ready build %s of template %q is %w: its status is %s", idOrTag, r.Name, ErrNotFound, b.Status)
	}
	return b, err
}

// TagBuild points tags at a ready build, which a bare name then means unless the default tag is elsewhere.
func TagBuild(r *apis.TeamTemplate, b *apis.Build, tags []string, justBuilt bool) {
	if r.Tags == nil {
		r.Tags = map[string]apis.Tag{}
	}
	for _, tag := range tags {
		r.Tags[tag] = apis.Tag{BuildID: b.ID, CreatedAt: time.Now().UTC()}
	}
	if _, pinned := r.Tags[apis.DefaultTag]; slices.Contains(tags, apis.DefaultTag) || justBuilt && !pinned {
		r.Serving, r.Entry, r.Spec = b.ID, b.Entry, nil
	}
}

// At returns the template as one of its builds has it.
func (t *Template) At(idOrTag string) (*Template, error) {
	if t.Record == nil {
		return nil, fmt.Errorf("tag %s of the shared template %q %w", finding.Quote(idOrTag), t.Name(), ErrNotFound)
	}
	b, err := FindReadyBuild(t.Record, idOrTag)
	if err != nil || b.ID == t.Record.Serving {
		return t, err
	}
	at := *t
	return &at, at.compile(b.Entry)
}

// Owner returns a reference to the template's ConfigMap, for what must go when it does.
func (t *Template) Owner() metav1.OwnerReference {
	return metav1.OwnerReference{APIVersion: "v1", Kind: "ConfigMap", Name: t.object.Name, UID: t.object.UID}
}

// Teams returns every team's templates as this replica last saw them, or nil before it has.
func (l *Library) Teams() []*Template {
	if s := l.snapshot.Load(); s != nil {
		return s.teams
	}
	return nil
}
