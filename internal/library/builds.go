package library

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/finding"
)

// The states of a build. One that waits has not been started, or has and is in the queue.
const (
	Waiting  = "waiting"
	Building = "building"
	Ready    = "ready"
	Failed   = "error"
)

// DefaultTag marks the build that a bare name means. Without it, that is the last good one.
const DefaultTag = "default"

// Build is one try at a template. It is stored in the Record: add fields, and change none.
type Build struct {
	ID       string `json:"id"`
	Status   string `json:"status"`
	CPUCount int    `json:"cpuCount"`
	MemoryMB int    `json:"memoryMB"`
	// Tags move to the build when it is ready.
	Tags       []string  `json:"tags,omitempty"`
	CreatedAt  time.Time `json:"createdAt"`
	StartedAt  time.Time `json:"startedAt,omitzero"`
	FinishedAt time.Time `json:"finishedAt,omitzero"`
	// Entry is set from the start, and names the built image once it is ready.
	Entry json.RawMessage `json:"entry,omitempty"`
	// Reason and Step say why and where it failed.
	Reason string `json:"reason,omitempty"`
	Step   string `json:"step,omitempty"`
}

// Done reports whether the build has ended.
func (b *Build) Done() bool { return b.Status == Ready || b.Status == Failed }

// Tag names a ready build.
type Tag struct {
	BuildID   string    `json:"buildID"`
	CreatedAt time.Time `json:"createdAt"`
}

// Build returns the build that an ID or a tag names.
func (r *Record) Build(idOrTag string) (*Build, error) {
	i := slices.IndexFunc(r.Builds, func(b Build) bool { return b.ID == idOrTag || b.ID == r.Tags[idOrTag].BuildID })
	if i < 0 {
		return nil, fmt.Errorf("build or tag %s of template %q %w", finding.Quote(idOrTag), r.Name, ErrNotFound)
	}
	return &r.Builds[i], nil
}

// ReadyBuild is Build for one that sandboxes can be made from.
func (r *Record) ReadyBuild(idOrTag string) (*Build, error) {
	b, err := r.Build(idOrTag)
	if err == nil && b.Status != Ready {
		return nil, fmt.Errorf("a ready build %s of template %q is %w: its status is %s", idOrTag, r.Name, ErrNotFound, b.Status)
	}
	return b, err
}

// Tag points tags at a ready build, which a bare name then means unless the default tag is elsewhere.
func (r *Record) Tag(b *Build, tags []string, justBuilt bool) {
	if r.Tags == nil {
		r.Tags = map[string]Tag{}
	}
	for _, tag := range tags {
		r.Tags[tag] = Tag{BuildID: b.ID, CreatedAt: time.Now().UTC()}
	}
	if _, pinned := r.Tags[DefaultTag]; slices.Contains(tags, DefaultTag) || justBuilt && !pinned {
		r.Serving, r.Entry, r.Spec = b.ID, b.Entry, nil
	}
}

// At returns the template as one of its builds has it.
func (t *Template) At(idOrTag string) (*Template, error) {
	if t.Record == nil {
		return nil, fmt.Errorf("tag %s of the shared template %q %w", finding.Quote(idOrTag), t.Name(), ErrNotFound)
	}
	b, err := t.Record.ReadyBuild(idOrTag)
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
	if s := l.shelf.Load(); s != nil {
		return s.teams
	}
	return nil
}
