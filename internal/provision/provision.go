// Package provision makes, finds and ends the sandboxes of the HTTP API's callers.
package provision

import (
	"context"
	"errors"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/client-go/util/retry"

	"helm-sandbox/internal/cluster"
	"helm-sandbox/internal/engine"
	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/keys"
	"helm-sandbox/internal/library"
	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/pool"
	"helm-sandbox/internal/sandbox"
)

// Service keeps no state, and reads from the API server, so either replica gives the same answer.
type Service struct {
	Cluster *cluster.Cluster
	Library *library.Library
	Claimer *pool.Claimer
}

// Sandbox is a running sandbox.
type Sandbox struct {
	*sandbox.Sandbox
	Object  *appsv1.ReplicaSet
	Created time.Time
}

// ErrNotFound is also the answer for a sandbox that is another team's.
var ErrNotFound = errors.New("not found")

// Open returns a ReplicaSet as a sandbox, or nil if it is none.
func Open(rs *appsv1.ReplicaSet) *Sandbox {
	s, err := sandbox.FromData(rs.Annotations[sandbox.AnnotationData])
	if err != nil || !cluster.IsSandbox(rs) || rs.DeletionTimestamp != nil {
		return nil
	}
	created := cluster.Created(rs)
	s.Status, s.CreatedAt = "creating", created.UTC().Format(time.RFC3339)
	if rs.Status.ReadyReplicas > 0 {
		s.Status = "running"
	}
	return &Sandbox{Sandbox: s, Object: rs, Created: created}
}

// BelongsTo reports whether a caller may use the sandbox. Those made from stubs have no team, and are the admins'.
func (s *Sandbox) BelongsTo(caller keys.Caller) bool {
	team := s.Object.Annotations[sandbox.AnnotationTeam]
	return team == caller.Team || team == "" && caller.Admin
}

// List returns a caller's sandboxes.
func (p *Service) List(ctx context.Context, caller keys.Caller) ([]*Sandbox, error) {
	return p.list(ctx, caller, metav1.ListOptions{LabelSelector: sandbox.LabelPool + "=false"})
}

func (p *Service) list(ctx context.Context, caller keys.Caller, options metav1.ListOptions) (found []*Sandbox, err error) {
	for options.Limit = 500; ; {
		page, err := p.Cluster.AppsV1().ReplicaSets(p.Cluster.Namespace).List(ctx, options)
		if err != nil {
			return nil, fmt.Errorf("listing sandboxes: %w", err)
		}
		for i := range page.Items {
			// A copy without the bulk lets the page go.
			rs := &appsv1.ReplicaSet{ObjectMeta: page.Items[i].ObjectMeta, Status: page.Items[i].Status}
			rs.ManagedFields = nil
			if s := Open(rs); s != nil && s.BelongsTo(caller) {
				found = append(found, s)
			}
		}
		if options.Continue = page.Continue; options.Continue == "" {
			return found, nil
		}
	}
}

// Get returns a caller's sandbox by its name or its ID.
func (p *Service) Get(ctx context.Context, caller keys.Caller, nameOrID string) (*Sandbox, error) {
	var queries []metav1.ListOptions
	byName := func(name string) {
		queries = append(queries, metav1.ListOptions{FieldSelector: "metadata.name=" + name})
	}
	for _, rs := range p.Cluster.WithID(ctx, nameOrID) {
		byName(rs.Name)
	}
	if validation.IsDNS1123Subdomain(nameOrID) == nil {
		byName(nameOrID)
	}
	// The dearest comes last: it is for one that another replica made a moment ago.
	if sandbox.IsID(nameOrID) {
		queries = append(queries, metav1.ListOptions{LabelSelector: sandbox.LabelID + "=" + nameOrID})
	}
	for _, query := range queries {
		if found, err := p.list(ctx, caller, query); err != nil {
			return nil, err
		} else if len(found) > 0 {
			return found[0], nil
		}
	}
	return nil, fmt.Errorf("sandbox %s %w", finding.Quote(nameOrID), ErrNotFound)
}

// Delete ends a caller's sandbox.
func (p *Service) Delete(ctx context.Context, caller keys.Caller, nameOrID string) error {
	s, err := p.Get(ctx, caller, nameOrID)
	if err != nil {
		return err
	}
	return p.Cluster.Delete(ctx, s.Object, false)
}

// Extend makes a sandbox end some time from now; with onlyLater, unless it would end later anyway.
func (p *Service) Extend(ctx context.Context, caller keys.Caller, nameOrID string, left time.Duration, onlyLater bool) (s *Sandbox, err error) {
	err = retry.RetryOnConflict(retry.DefaultBackoff, func() error {
		if s, err = p.Get(ctx, caller, nameOrID); err != nil {
			return err
		}
		timeout := max(1, int((time.Since(s.Created)+left+time.Second-1)/time.Second))
		if onlyLater && (s.Timeout == sandbox.Never || s.Timeout >= timeout) {
			return nil
		}
		s.Timeout = timeout
		stored := *s.Sandbox
		stored.Status, stored.CreatedAt = "", ""
		if err := p.admit(ctx, caller, s.Object, stored.Data()); err != nil {
			return err
		}
		patch := cluster.Annotate(map[string]string{sandbox.AnnotationData: stored.Data()})
		manifest.Map(patch, "metadata")["resourceVersion"] = s.Object.ResourceVersion
		_, err = p.Cluster.Patch(ctx, s.Object, patch)
		return err
	})
	return s, err
}

// admit lets the policies see a change, since admission passes the server's own writes.
func (p *Service) admit(ctx context.Context, caller keys.Caller, rs *appsv1.ReplicaSet, data string) error {
	rs, err := p.Cluster.AppsV1().ReplicaSets(rs.Namespace).Get(ctx, rs.Name, metav1.GetOptions{})
	if err != nil {
		return err
	}
	old, _ := runtime.DefaultUnstructuredConverter.ToUnstructured(rs) // An API type always converts.
	changed := manifest.Copy(old)
	manifest.Map(changed, "metadata", "annotations")[sandbox.AnnotationData] = data
	return p.Library.Store.Current().AdmitChange(old, changed, User(caller)).Err()
}

// User returns a caller as the policies see them.
func User(caller keys.Caller) engine.User {
	return engine.User{Username: caller.User, Team: caller.Team, Groups: []string{caller.Team}}
}
