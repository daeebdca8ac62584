// Package sandboxes makes, finds and ends the sandboxes of the HTTP API's callers.
package sandboxes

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

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/pool"
	"helm-sandbox/internal/server/templates"
)

// Service keeps no state, and reads from the API server, so either replica gives the same answer.
type Service struct {
	Cluster *kube.Cluster
	Library *templates.Library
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

// FromReplicaSet returns a ReplicaSet as a sandbox, or nil if it is none.
func FromReplicaSet(rs *appsv1.ReplicaSet) *Sandbox {
	s, err := sandbox.FromData(rs.Annotations[apis.AnnotationData])
	if err != nil || !kube.IsSandbox(rs) || rs.DeletionTimestamp != nil {
		return nil
	}
	created := kube.Created(rs)
	s.Status, s.CreatedAt = "creating", created.UTC().Format(time.RFC3339)
	if rs.Status.ReadyReplicas > 0 {
		s.Status = "running"
	}
	return &Sandbox{Sandbox: s, Object: rs, Created: created}
}

// BelongsTo reports whether a caller may use the sandbox. Those made from stubs have no team, and are the admins'.
func (s *Sandbox) BelongsTo(caller auth.Caller) bool {
	team := s.Object.Annotations[apis.AnnotationTeam]
	return team == caller.Team || team == "" && caller.Admin
}

// List returns a caller's sandboxes.
func (p *Service) List(ctx context.Context, caller auth.Caller) ([]*Sandbox, error) {
	return p.list(ctx, caller, metav1.ListOptions{LabelSelector: apis.LabelPool + "=false"})
}

func (p *Service) list(ctx context.Context, caller auth.Caller, options metav1.ListOptions) (found []*Sandbox, err error) {
	for options.Limit = 500; ; {
		page, err := p.Cluster.AppsV1().ReplicaSets(p.Cluster.Namespace).List(ctx, options)
		if err != nil {
			return nil, fmt.Errorf("listing sandboxes: %w", err)
		}
		for i := range page.Items {
			// A copy without the bulk lets the page go.
			rs := &appsv1.ReplicaSet{ObjectMeta: page.Items[i].ObjectMeta, Status: page.Items[i].Status}
			rs.ManagedFields = nil
			if s := FromReplicaSet(rs); s != nil && s.BelongsTo(caller) {
				found = append(found, s)
			}
		}
		if options.Continue = page.Continue; options.Continue == "" {
			return found, nil
		}
	}
}

// Get returns a caller's sandbox by its name or its ID.
func (p *Service) Get(ctx context.Context, caller auth.Caller, nameOrID string) (*Sandbox, error) {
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
		queries = append(queries, metav1.ListOptions{LabelSelector: apis.LabelID + "=" + nameOrID})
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
func (p *Service) Delete(ctx context.Context, caller auth.Caller, nameOrID string) error {
	s, err := p.Get(ctx, caller, nameOrID)
	if err != nil {
		return err
	}
	return p.Cluster.Delete(ctx, s.Object, false)
}

// Extend makes a sandbox end some time from now; with onlyLater, unless it would end later anyway.
func (p *Service) Extend(ctx context.Context, caller auth.Caller, nameOrID string, left time.Duration, onlyLater bool) (s *Sandbox, err error) {
	err = retry.RetryOnConflict(retry.DefaultBackoff, func() error {
		if s, err = p.Get(ctx, caller, nameOrID); err != nil {
			return err
		}
		timeout := max(1, int((time.Since(s.Created)+left+time.Second-1)/time.Second))
		if onlyLater && (s.Timeout == apis.NoTimeout || s.Timeout >= timeout) {
			return nil
		}
		s.Timeout = timeout
		stored := *s.Sandbox
		stored.Status, stored.CreatedAt = "", ""
		if err := p.admit(ctx, caller, s.Object, stored.Data()); err != nil {
			return err
		}
		patch := kube.AnnotationsPatch(map[string]string{apis.AnnotationData: stored.Data()})
		manifest.Map(patch, "metadata")["resourceVersion"] = s.Object.ResourceVersion
		_, err = p.Cluster.Patch(ctx, s.Object, patch)
		return err
	})
	return s, err
}

// admit lets the policies see a change, since admission passes the server's own writes.
func (p *Service) admit(ctx context.Context, caller auth.Caller, rs *appsv1.ReplicaSet, data string) error {
	rs, err := p.Cluster.AppsV1().ReplicaSets(rs.Namespace).Get(ctx, rs.Name, metav1.GetOptions{})
	if err != nil {
		return err
	}
	old, _ := runtime.DefaultUnstructuredConverter.ToUnstructured(rs) // An API type always converts.
	changed := manifest.Copy(old)
	manifest.Map(changed, "metadata", "annotations")[apis.AnnotationData] = data
	return p.Library.Store.Current().AdmitChange(old, changed, User(caller)).Err()
}

// User returns a caller as the policies see them.
func User(caller auth.Caller) engine.User {
	return engine.User{Username: caller.User, Team: caller.Team, Groups: []string{caller.Team}}
}
