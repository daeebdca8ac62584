package kube

import (
	"cmp"
	"context"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
)

// The names of the indexes by which a team finds its sandboxes.
const (
	bySandboxTeam = "sandbox-team"
	bySandboxName = "sandbox-name"
)

// NameOf returns the name by which the API finds a sandbox. It is its ReplicaSet's, unless that had to be qualified.
func NameOf(rs client.Object) string {
	return cmp.Or(rs.GetAnnotations()[apis.AnnotationName], rs.GetName())
}

func sandboxTeamOf(rs client.Object) string {
	if !IsSandbox(rs) {
		return ""
	}
	return teamKey(rs.GetAnnotations()[apis.AnnotationTeam])
}

// teamKey is never empty, so that the sandboxes with no team are indexed too.
func teamKey(team string) string { return "team " + team }

// CompareNamespaces orders namespaces as Namespaces does.
func (c *Cluster) CompareNamespaces(a, b string) int {
	all := c.Namespaces()
	return slices.Index(all, a) - slices.Index(all, b)
}

// Named lists the ReplicaSets of every team for which NameOf gives a name.
func (c *Cluster) Named(ctx context.Context, name string) []appsv1.ReplicaSet {
	return c.ReplicaSets(ctx, client.MatchingFields{bySandboxName: name})
}

// OfTeam lists the sandboxes that a team's keys have made. Those of the team "" were made from stubs.
func (c *Cluster) OfTeam(ctx context.Context, team string) []appsv1.ReplicaSet {
	return c.ReplicaSets(ctx, client.MatchingFields{bySandboxTeam: teamKey(team)})
}

// HasTeamIn reports whether one of a team's sandboxes is in a namespace.
func (c *Cluster) HasTeamIn(ctx context.Context, team, namespace string) bool {
	ofTeam := client.MatchingFields{bySandboxTeam: teamKey(team)}
	return len(c.ReplicaSets(ctx, ofTeam, client.InNamespace(namespace), client.Limit(1))) > 0
}
