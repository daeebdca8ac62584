package templates

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

var (
	// ErrNotFound is the error for a template, a build or a tag that does not exist, or that is another team's.
	ErrNotFound = errors.New("not found")
	// ErrNoTemplate is ErrNotFound for the template itself, not for one of its builds.
	ErrNoTemplate = fmt.Errorf("%w", ErrNotFound)
)

func notFound(name string) error {
	return fmt.Errorf("template %s %w", finding.Quote(name), ErrNoTemplate)
}

func (l *Library) configMaps() typedcorev1.ConfigMapInterface {
	return l.Store.Client.CoreV1().ConfigMaps(l.Store.Namespace)
}

// Own returns a team's template. It asks the API server, so that it sees what another replica just wrote.
func (l *Library) Own(ctx context.Context, team, name string) (*Template, error) {
	cm, err := l.configMaps().Get(ctx, objectName(team, name), metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		return nil, notFound(name)
	}
	if err != nil {
		return nil, fmt.Errorf("reading template %s: %w", finding.Quote(name), err)
	}
	return l.open(l.Store.Current(), cm)
}

// Shared returns the template of the shared catalogue that an ID resolves to, or nil.
func (l *Library) Shared(id string) *Template {
	base := l.Store.Current()
	match, findings := base.Catalog().Resolve(id)
	if findings != nil {
		return nil
	}
	return &Template{Engine: base.Engine, Entry: match.Entry}
}

// Find returns what an ID means to a team: its own template, or else a shared one, or else the oldest of that name
// that another team has made public. In that order, no team can take a name from under another.
func (l *Library) Find(ctx context.Context, team, id string) (*Template, error) {
	shared := l.Shared(id)
	// No team can newly take a shared name, so the usual request needs no read of the API server.
	if shared != nil && l.snapshot.Load().byName[objectName(team, id)] == nil {
		return shared, nil
	}
	own, err := l.Own(ctx, team, id)
	if !errors.Is(err, ErrNotFound) {
		return own, err
	}
	if shared != nil {
		return shared, nil
	}
	return l.findPublic(ctx, id)
}

func (l *Library) findPublic(ctx context.Context, name string) (*Template, error) {
	for _, candidate := range l.Teams() {
		if candidate.Record.Name != name {
			continue
		}
		// It is read again, since it may have been made private a moment ago.
		latest, err := l.Own(ctx, candidate.Record.Team, name)
		if err == nil && latest.Record.Public {
			return latest, nil
		}
	}
	return nil, notFound(name)
}

// Runnable is Find for a template that sandboxes are to be made from. The ID may end in a build's tag or ID.
func (l *Library) Runnable(ctx context.Context, team, id string) (*Template, error) {
	t, err := l.Find(ctx, team, id)
	name, tag, tagged := strings.Cut(id, ":")
	if tagged && errors.Is(err, ErrNotFound) {
		return l.findBuild(ctx, team, name, tag)
	}
	if err != nil {
		return nil, err
	}
	if t.Entry == nil {
		return nil, fmt.Errorf("a ready build of template %q is %w", id, ErrNotFound)
	}
	return t, nil
}

func (l *Library) findBuild(ctx context.Context, team, name, idOrTag string) (*Template, error) {
	t, err := l.Find(ctx, team, name)
	if err != nil {
		return nil, err
	}
	return t.At(idOrTag)
}

// list returns the teams' templates that a label selector picks, oldest first.
func (l *Library) list(ctx context.Context, selector string) ([]*Template, error) {
	list, err := l.configMaps().List(ctx, metav1.ListOptions{LabelSelector: selector})
	if err != nil {
		return nil, fmt.Errorf("listing the teams' templates: %w", err)
	}
	var all []*Template
	for i := range list.Items {
		if t, err := l.open(l.Store.Current(), &list.Items[i]); err == nil {
			all = append(all, t)
		}
	}
	slices.SortFunc(all, oldestFirst)
	return all, nil
}

// Visible lists what Find can return to a team: the shared templates, its own, and the public ones.
func (l *Library) Visible(ctx context.Context, team string) ([]*Template, error) {
	stored, err := l.list(ctx, apis.LabelTeamTemplate)
	if err != nil {
		return nil, err
	}
	taken := map[string]bool{}
	for _, t := range stored {
		if t.Record.Team == team {
			taken[t.Name()] = true
		}
	}
	var visible []*Template
	base := l.Store.Current()
	for _, entry := range base.Catalog().Entries {
		if !taken[entry.Name] {
			visible = append(visible, &Template{Engine: base.Engine, Entry: entry})
		}
	}
	for _, t := range stored {
		isOffered := t.Record.Public && !taken[t.Name()] && l.Shared(t.Name()) == nil
		if t.Record.Team == team || isOffered {
			visible = append(visible, t)
			taken[t.Name()] = true
		}
	}
	return visible, nil
}
