package sandboxes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"helm-sandbox/internal/server/auth"
)

// ErrNoNamespace is the error for a team whose namespace is not one in which the server may make sandboxes.
var ErrNoNamespace = errors.New("ask an admin to add it to the chart value poolNamespaces")

// NamespaceOf returns where a team's new sandboxes live.
func (s *Service) NamespaceOf(team string) string {
	loaded := s.Library.Store.Current()
	if loaded == nil {
		return s.Cluster.Namespace // The log asks for it even before a configuration has loaded.
	}
	return cmp.Or(loaded.Team(team).Namespace, s.Cluster.Namespace)
}

func (s *Service) checkNamespace(namespace string) error {
	if s.Cluster.HasNamespace(namespace) {
		return nil
	}
	return fmt.Errorf("the server may not use the team's namespace %s; %w", namespace, ErrNoNamespace)
}

// namespacesOf returns where a team can have sandboxes: in its own namespace, and wherever the cache shows older ones.
// Reading only those keeps the cost of a call from growing with the number of teams.
func (s *Service) namespacesOf(ctx context.Context, team string) []string {
	own := s.NamespaceOf(team)
	return slices.DeleteFunc(s.Cluster.Namespaces(), func(namespace string) bool {
		return namespace != own && !s.Cluster.HasTeamIn(ctx, team, namespace)
	})
}

// namespacesFor returns where a caller can have sandboxes. An admin has those of the stubs too.
func (s *Service) namespacesFor(ctx context.Context, caller auth.Caller) []string {
	if caller.Admin {
		return s.Cluster.Namespaces()
	}
	return s.namespacesOf(ctx, caller.Team)
}
