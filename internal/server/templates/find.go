package templates

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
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
	cm, err := l.read(ctx, team, name)
	if err != nil {
		return nil, err
	}
	return l.open(l.Store.Current(), l.storedOf(cm))
}

// Record is Own without the compiling, which a change of the configuration may have broken.
func (l *Library) Record(ctx context.Context, team, name string) (*apis.TeamTemplate, error) {
	cm, err := l.read(ctx, team, name)
	if err != nil {
		return nil, err
	}
	return readRecord(cm)
}

func (l *Library) read(ctx context.Context, team, name string) (*corev1.ConfigMap, error) {
	cm, err := l.configMaps().Get(ctx, objectName(team, name), metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		return nil, notFound(name)
	}
	if err != nil {
		return nil, fmt.Errorf("reading template %s: %w", finding.Quote(name), err)
	}
	return cm, nil
}

// storedOf decodes a ConfigMap, unless the informer has decoded this version.
func (l *Library) storedOf(cm *corev1.ConfigMap) *stored {
	if known := l.watched.get(cm.Name); known != nil && known.ResourceVersion == cm.ResourceVersion {
		return known
	}
	return newStored(cm)
}

// Shared returns the template of the shared catalogue that an ID resolves to, or nil.
func (l *Library) Shared(id string) *Template {
	base := l.Store.Current()
	match, findings := base.Catalog().Resolve(id)
	if findings != nil {
		return nil
	}
	return sharedTemplate(base, match.Entry)
}

// Find returns what an ID means to a team: its own template, or else a shared one, or else the oldest of that name
// that another team has made public. In that order, no team can take a name from under another.
func (l *Library) Find(ctx context.Context, team, id string) (*Template, error) {
	shared := l.Shared(id)
	// No team can newly take a shared name, so the usual request needs no read of the API server.
	if shared != nil && l.watched.get(objectName(team, id)) == nil {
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
	hasName := func(object *stored) bool { return object.record != nil && object.record.Name == name }
	candidates := l.watched.where(hasName)
	slices.SortFunc(candidates, oldestFirst)
	for _, candidate := range candidates {
		// It is read again, since it may have been made public or private a moment ago.
		cm, err := l.read(ctx, candidate.record.Team, name)
		if err != nil {
			continue
		}
		latest := l.storedOf(cm)
		if latest.record == nil || !latest.record.Public {
			continue
		}
		if t, err := l.open(l.Store.Current(), latest); err == nil {
			return t, nil
		}
	}
	return nil, notFound(name)
}

// NearMiss refuses an ID that names no template, if one of the team's own is more likely meant than a shared one.
func (l *Library) NearMiss(team, id string) finding.List {
	var own, shared []string
	for _, object := range l.watched.where(func(o *stored) bool { return o.record != nil && o.record.Team == team }) {
		own = append(own, object.record.Name)
	}
	for _, entry := range l.Store.Current().Catalog().Entries {
		shared = append(shared, entry.Name)
	}
	nearest, isLikely := finding.Nearest(id, slices.Concat(own, shared))
	// The cache may still have a template that has just been deleted.
	if !isLikely || nearest[0] == id || !slices.Contains(own, nearest[0]) {
		return nil
	}
	return finding.Errorf(catalog.RuleNotFound, "template %s not found", finding.Quote(id)).
		Hintf("%s", finding.Suggest(id, nearest[:1])).
		List()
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
	return l.at(t, idOrTag)
}
