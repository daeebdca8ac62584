// Package sandboxes creates, finds, extends and deletes sandboxes for the callers of the HTTP API.
package sandboxes

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/pool"
	"helm-sandbox/internal/server/quota"
	"helm-sandbox/internal/server/templates"
)

// Service keeps no state, and reads from the API server, so every replica gives the same answer.
type Service struct {
	Cluster *kube.Cluster
	Library *templates.Library
	Signer  *auth.Signer
	Claimer *pool.Claimer
	Quota   *quota.Ledger
	// PublicTraffic decides which new sandboxes are public.
	PublicTraffic PublicTraffic
}

// ErrNotFound is the error for a sandbox that does not exist, and for one that is another team's.
var ErrNotFound = errors.New("not found")

// listPageSize is how many ReplicaSets are read from the API server at a time.
const listPageSize = 500

// List returns a caller's sandboxes.
func (s *Service) List(ctx context.Context, caller auth.Caller) ([]*Sandbox, error) {
	return s.list(ctx, caller, metav1.ListOptions{LabelSelector: apis.LabelPool + "=false"})
}

func (s *Service) list(ctx context.Context, caller auth.Caller, options metav1.ListOptions) ([]*Sandbox, error) {
	var owned []*Sandbox
	options.Limit = listPageSize
	for {
		page, err := s.Cluster.AppsV1().ReplicaSets(s.Cluster.Namespace).List(ctx, options)
		if err != nil {
			return nil, fmt.Errorf("listing sandboxes: %w", err)
		}
		for i := range page.Items {
			found := FromReplicaSet(withoutSpec(&page.Items[i]))
			if found != nil && found.BelongsTo(caller) {
				owned = append(owned, found)
			}
		}
		if page.Continue == "" {
			return owned, nil
		}
		options.Continue = page.Continue
	}
}

// withoutSpec returns a small copy of a ReplicaSet, so that the page that it came in can be freed.
func withoutSpec(rs *appsv1.ReplicaSet) *appsv1.ReplicaSet {
	small := &appsv1.ReplicaSet{ObjectMeta: rs.ObjectMeta, Status: rs.Status}
	small.ManagedFields = nil
	return small
}

// Get returns a caller's sandbox by its name or its ID.
func (s *Service) Get(ctx context.Context, caller auth.Caller, nameOrID string) (*Sandbox, error) {
	for _, query := range s.queriesFor(ctx, nameOrID) {
		found, err := s.list(ctx, caller, query)
		if err != nil {
			return nil, err
		}
		if len(found) > 0 {
			return found[0], nil
		}
	}
	return nil, fmt.Errorf("sandbox %s %w", finding.Quote(nameOrID), ErrNotFound)
}

// queriesFor returns the queries that may find a sandbox, the cheapest first.
func (s *Service) queriesFor(ctx context.Context, nameOrID string) []metav1.ListOptions {
	var queries []metav1.ListOptions
	for _, rs := range s.Cluster.WithID(ctx, nameOrID) {
		queries = append(queries, byName(rs.Name))
	}
	if validation.IsDNS1123Subdomain(nameOrID) == nil {
		queries = append(queries, byName(nameOrID))
	}
	// The cache does not yet have a sandbox that another replica created a moment ago.
	if sandbox.IsID(nameOrID) {
		queries = append(queries, metav1.ListOptions{LabelSelector: apis.LabelID + "=" + nameOrID})
	}
	return queries
}

func byName(name string) metav1.ListOptions {
	return metav1.ListOptions{FieldSelector: "metadata.name=" + name}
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

// MainPod returns a sandbox's pod, or nil. Of a stub's several replicas, it returns the same one each time.
func (s *Service) MainPod(ctx context.Context, found *Sandbox) *corev1.Pod {
	pods := s.Cluster.Pods(ctx, found.Object)
	if len(pods) == 0 {
		return nil
	}
	return slices.MinFunc(pods, func(a, b *corev1.Pod) int { return strings.Compare(a.Name, b.Name) })
}

// Delete deletes a sandbox that Get has returned.
func (s *Service) Delete(ctx context.Context, found *Sandbox) error {
	return s.Cluster.Delete(ctx, found.Object, false)
}
