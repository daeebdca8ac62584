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

// ErrNotFound is also the answer for a template that is another team's.
var ErrNotFound = errors.New("not found")

// ErrNoTemplate is ErrNotFound for the template itself, not for one of its builds.
var ErrNoTemplate = fmt.Errorf("%w", ErrNotFound)

func notFound(name string) error {
	return fmt.Errorf("template %s %w", finding.Quote(name), ErrNoTemplate)
}

func (l *Library) client() typedcorev1.ConfigMapInterface {
	return l.Store.Client.CoreV1().ConfigMaps(l.Store.Namespace)
}

// Own returns a team's template. It asks the API server, so that it sees what another replica just wrote.
func (l *Library) Own(ctx context.Context, team, name string) (*Template, error) {
	cm, err := l.client().Get(ctx, objectName(team, name), metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		return nil, notFound(name)
	} else if err != nil {
		return nil, fmt.Errorf("reading template %s: %w", finding.Quote(name), err)
	}
	return l.open(l.Store.Current(), cm)
}

// Shared returns the template of the shared catalogue that an ID resolves to, or nil.
func (l *Library) Shared(id string) *Template {
	base := l.Store.Current()
	if match, findings := base.Catalog().Resolve(id); findings == nil {
		return &Template{Engine: base.Engine, Entry: match.Entry}
	}
	return nil
}

// Find returns what an ID means to a team: its own template, else a shared one, else the oldest of
// that name that another team has made public. So no team can take a name from under another.
func (l *Library) Find(ctx context.Context, team, id string) (*Template, error) {
	shared := l.Shared(id)
	// The usual request costs no read: no team can newly take a shared name.
	if shared != nil && l.snapshot.Load().byName[objectName(team, id)] == nil {
		return shared, nil
	}
	t, err := l.Own(ctx, team, id)
	switch {
	case !errors.Is(err, ErrNotFound):
		return t, err
	case shared != nil:
		return shared, nil
	}
	for _, other := range l.snapshot.Load().teams {
		if other.Record.Name == id {
			if t, err := l.Own(ctx, other.Record.Team, id); err == nil && t.Record.Public {
				return t, nil
			}
		}
	}
	return nil, notFound(id)
}

// Runnable is Find for a template that sandboxes are to be made from. The ID may end in a build's tag or ID.
func (l *Library) Runnable(ctx context.Context, team, id string) (*Template, error) {
	t, err := l.Find(ctx, team, id)
	if name, tag, tagged := strings.Cut(id, ":"); tagged && errors.Is(err, ErrNotFound) {
		if t, err = l.Find(ctx, team, name); err == nil {
			return t.At(tag)
		}
	}
	if err == nil && t.Entry == nil {
		return nil, fmt.Errorf("a ready build of template %q is %w", id, ErrNotFound)
	}
	return t, err
}

func (l *Library) list(ctx context.Context, selector string) ([]*Template, error) {
	list, err := l.client().List(ctx, metav1.ListOptions{LabelSelector: selector})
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

// Visible lists what Find can return to a team: shared templates, its own, and public ones.
func (l *Library) Visible(ctx context.Context, team string) ([]*Template, error) {
	stored, err := l.list(ctx, apis.LabelTeamTemplate)
	if err != nil {
		return nil, err
	}
	var visible []*Template
	taken, base := map[string]bool{}, l.Store.Current()
	for _, t := range stored {
		if t.Record.Team == team {
			taken[t.Name()] = true
		}
	}
	for _, entry := range base.Catalog().Entries {
		if !taken[entry.Name] {
			visible = append(visible, &Template{Engine: base.Engine, Entry: entry})
		}
	}
	for _, t := range stored {
		if t.Record.Team == team || t.Record.Public && !taken[t.Name()] && l.Shared(t.Name()) == nil {
			visible, taken[t.Name()] = append(visible, t), true
		}
	}
	return visible, nil
}
