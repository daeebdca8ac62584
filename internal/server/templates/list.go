package templates

import (
	"context"
	"encoding/json"
	"fmt"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// Visible lists what Find can return to a team: the shared templates, its own, and the public ones.
func (l *Library) Visible(ctx context.Context, team string) ([]*Listing, error) {
	own, err := l.latestOf(ctx, team)
	if err != nil {
		return nil, err
	}
	base := l.Store.Current()
	listings := l.offeredTo(team)
	taken := map[string]bool{}
	for _, object := range own {
		taken[object.record.Name] = true
		listings = append(listings, l.listingOf(base, object))
	}
	sortOldestFirst(listings)

	var visible []*Listing
	for _, entry := range base.Catalog().Entries {
		if !taken[entry.Name] {
			visible = append(visible, &Listing{entry: entry})
		}
	}
	for _, t := range listings {
		if t.Record.Team == team || (!taken[t.Name()] && l.Shared(t.Name()) == nil) {
			visible = append(visible, t)
			taken[t.Name()] = true
		}
	}
	return visible, nil
}

// offeredTo returns the other teams' public templates. They come from the snapshot, so that a list never has to read
// or compile what another team writes.
func (l *Library) offeredTo(team string) []*Listing {
	return l.snapshot.Load().all(func(p *prepared) bool {
		if p.Record.Team == team || !p.Record.Public || p.err != nil {
			return false
		}
		// Its team's shelf may be behind, and must not show a template that has been withdrawn.
		latest := l.watched.get(p.object.Name)
		return latest != nil && latest.record != nil && latest.record.Public
	})
}

// listingOf compiles a template only if the snapshot does not have this version yet.
func (l *Library) listingOf(base *Loaded, object *stored) *Listing {
	known := l.snapshot.Load().prepared(object.record.Team, object.record.Name)
	return l.prepare(base, object, known).Listing
}

// latestOf returns a team's templates, with what another replica has just written. It asks the API server only for
// their versions, and reads just those that the informer has not brought yet.
func (l *Library) latestOf(ctx context.Context, team string) ([]*stored, error) {
	versions, err := l.listVersions(ctx, team)
	if err != nil {
		return nil, fmt.Errorf("listing the team's templates: %w", err)
	}
	var latest []*stored
	for i := range versions.Items {
		object, err := l.atLeast(ctx, &versions.Items[i])
		if apierrors.IsNotFound(err) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("reading the team's templates: %w", err)
		}
		// Two teams' names may give the same label.
		if object.record != nil && object.record.Team == team {
			latest = append(latest, object)
		}
	}
	return latest, nil
}

// atLeast returns a version of a ConfigMap, or a later one.
func (l *Library) atLeast(ctx context.Context, version *metav1.PartialObjectMetadata) (*stored, error) {
	if known := l.watched.get(version.Name); known != nil && known.isAtLeast(version.ResourceVersion) {
		return known, nil
	}
	cm, err := l.configMaps().Get(ctx, version.Name, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	return newStored(cm), nil
}

func (l *Library) listVersions(ctx context.Context, team string) (*metav1.PartialObjectMetadataList, error) {
	text, err := l.Store.Client.CoreV1().RESTClient().Get().
		Namespace(l.Store.Namespace).
		Resource("configmaps").
		Param("labelSelector", apis.LabelTeamTemplate+"="+manifest.LabelValue(team)).
		SetHeader("Accept", "application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1").
		DoRaw(ctx)
	if err != nil {
		return nil, err
	}
	list := &metav1.PartialObjectMetadataList{}
	return list, json.Unmarshal(text, list)
}
