package sandboxes

import (
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"
	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
)

// The cache only says where to look. What is returned comes from the API server, so that a caller sees its own writes
// on every replica.

const (
	// listPageSize is how many ReplicaSets are read from the API server at a time.
	listPageSize = 500
	// maxParallelQueries is for one call.
	maxParallelQueries = 8
	// maxReadsByName is how many sandboxes with no team label a list reads one by one. For more, one query is cheaper.
	maxReadsByName = 8
)

// query asks the API server for some of a namespace's ReplicaSets.
type query struct {
	namespace string
	labels    string
	fields    string
}

func byName(namespace, name string) query {
	return query{namespace: namespace, fields: "metadata.name=" + name}
}

func inEach(namespaces []string, selector string) []query {
	var queries []query
	for _, namespace := range namespaces {
		queries = append(queries, query{namespace: namespace, labels: selector})
	}
	return queries
}

// List returns a caller's sandboxes. It asks for the team's label, and for those that the cache shows without it.
func (s *Service) List(ctx context.Context, caller auth.Caller) ([]*Sandbox, error) {
	const notInPool = apis.LabelPool + "=false,"
	teamLabel := manifest.LabelValue(caller.Team)
	queries := inEach(s.namespacesFor(ctx, caller), notInPool+apis.LabelTeam+"="+teamLabel)

	known := s.Cluster.OfTeam(ctx, caller.Team)
	if caller.Admin {
		known = append(known, s.Cluster.OfTeam(ctx, "")...)
	}
	var unlabelled []query
	for i := range known {
		rs := &known[i]
		label, hasLabel := rs.Labels[apis.LabelTeam]
		switch {
		case !hasLabel: // It is a stub's, or is from one of the first releases.
			unlabelled = append(unlabelled, byName(rs.Namespace, rs.Name))
		case label != teamLabel: // A stub's labels are anyone's to choose.
			queries = append(queries, byName(rs.Namespace, rs.Name))
		}
	}
	if caller.Admin || len(unlabelled) > maxReadsByName {
		unlabelled = inEach(s.namespacesFor(ctx, caller), notInPool+"!"+apis.LabelTeam)
	}
	return s.read(ctx, caller, append(queries, unlabelled...))
}

// Get returns a caller's sandbox by its ID or its name. To an admin, a name means the team's sandbox before a stub's.
func (s *Service) Get(ctx context.Context, caller auth.Caller, nameOrID string) (*Sandbox, error) {
	isName := validation.IsDNS1123Subdomain(nameOrID) == nil
	if !isName {
		return nil, notFound(nameOrID) // Every ID is a legal name too.
	}
	found, err := s.readBest(ctx, caller, nameOrID, s.cachedQueries(ctx, caller, nameOrID))
	if found != nil || err != nil {
		return found, err
	}

	// The cache does not yet have a sandbox that another replica created a moment ago.
	namespaces := s.namespacesFor(ctx, caller)
	queries := queriesForName(namespaces, caller.Team, nameOrID)
	if sandbox.IsID(nameOrID) {
		queries = append(queries, inEach(namespaces, apis.LabelID+"="+nameOrID)...)
	}
	found, err = s.readBest(ctx, caller, nameOrID, queries)
	if found == nil && err == nil {
		return nil, notFound(nameOrID)
	}
	return found, err
}

func notFound(nameOrID string) error {
	return fmt.Errorf("sandbox %s %w", finding.Quote(nameOrID), ErrNotFound)
}

// cachedQueries asks for the sandboxes to which the cache points, leaving out a stub that has only the name.
func (s *Service) cachedQueries(ctx context.Context, caller auth.Caller, nameOrID string) []query {
	var queries []query
	for _, found := range s.Cached(ctx, caller, []string{nameOrID}) {
		queries = append(queries, byName(found.Object.Namespace, found.Object.Name))
	}
	for _, rs := range s.Cluster.Named(ctx, nameOrID) {
		if rs.Annotations[apis.AnnotationTeam] == caller.Team {
			queries = append(queries, byName(rs.Namespace, rs.Name))
		}
	}
	return queries
}

// queriesForName asks by label too, because a team's name is not always that of its ReplicaSet.
func queriesForName(namespaces []string, team, name string) []query {
	given := labels.Set{apis.LabelTeam: manifest.LabelValue(team), apis.LabelGivenName: manifest.LabelValue(name)}
	queries := inEach(namespaces, given.String())
	for _, namespace := range namespaces {
		queries = append(queries, byName(namespace, name))
	}
	return queries
}

// readBest returns the sandbox that a reference means among those that the queries find, or nil.
func (s *Service) readBest(
	ctx context.Context, caller auth.Caller, nameOrID string, queries []query,
) (*Sandbox, error) {
	candidates, err := s.read(ctx, caller, queries)
	if err != nil {
		return nil, err
	}
	for _, matches := range []func(*Sandbox) bool{
		func(found *Sandbox) bool { return found.Object.Labels[apis.LabelID] == nameOrID },
		func(found *Sandbox) bool { return found.isTeamsNamed(caller.Team, nameOrID) },
		func(found *Sandbox) bool { return kube.NameOf(found.Object) == nameOrID },
	} {
		if i := slices.IndexFunc(candidates, matches); i >= 0 {
			return candidates[i], nil
		}
	}
	return nil, nil
}

// read returns those of the sandboxes that the queries find that are a caller's.
func (s *Service) read(ctx context.Context, caller auth.Caller, queries []query) ([]*Sandbox, error) {
	results := make([][]*Sandbox, len(queries))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxParallelQueries)
	for i, q := range queries {
		group.Go(func() (err error) {
			results[i], err = s.readPages(ctx, caller, q)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, fmt.Errorf("listing sandboxes: %w", err)
	}
	return slices.Concat(results...), nil
}

func (s *Service) readPages(ctx context.Context, caller auth.Caller, q query) ([]*Sandbox, error) {
	var owned []*Sandbox
	options := metav1.ListOptions{LabelSelector: q.labels, FieldSelector: q.fields, Limit: listPageSize}
	err := s.Cluster.EachReplicaSet(ctx, q.namespace, options, func(rs *appsv1.ReplicaSet) {
		if found := FromReplicaSet(withoutSpec(rs)); found != nil && found.BelongsTo(caller) {
			owned = append(owned, found)
		}
	})
	return owned, err
}

// withoutSpec returns a small copy of a ReplicaSet, so that the page that it came in can be freed.
func withoutSpec(rs *appsv1.ReplicaSet) *appsv1.ReplicaSet {
	small := &appsv1.ReplicaSet{ObjectMeta: rs.ObjectMeta, Status: rs.Status}
	small.ManagedFields = nil
	return small
}

// Cached returns those of the IDs that are a caller's sandboxes. It costs the API server nothing, and may miss a
// sandbox that was created a moment ago.
func (s *Service) Cached(ctx context.Context, caller auth.Caller, ids []string) []*Sandbox {
	var owned []*Sandbox
	for _, id := range ids {
		for _, rs := range s.Cluster.WithID(ctx, id) {
			if found := FromReplicaSet(&rs); found != nil && found.BelongsTo(caller) {
				owned = append(owned, found)
			}
		}
	}
	return owned
}
