// Package sandboxes creates, finds, extends and deletes sandboxes for the callers of the HTTP API.
package sandboxes

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/podstatus"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/lock"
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
	Locks   *lock.Table
	Quota   *quota.Ledger
	// Checkpoints holds what clones start from.
	Checkpoints *checkpoints.Store
	// PublicTraffic decides which new sandboxes are public.
	PublicTraffic PublicTraffic
	// WaitForLargerNodes lets a request ask for more than any node has.
	WaitForLargerNodes bool
	// StartPatience is how long an impatient request waits for a node, or for another pull.
	StartPatience time.Duration
}

// ErrNotFound is the error for a sandbox that does not exist, and for one that is another team's.
var ErrNotFound = errors.New("not found")

// MainPod returns a sandbox's pod, or nil. Of a stub's several replicas, it returns the same one each time.
func (s *Service) MainPod(ctx context.Context, found *Sandbox) *corev1.Pod {
	pods := s.Cluster.Pods(ctx, found.Object)
	if len(pods) == 0 {
		return nil
	}
	return slices.MinFunc(pods, func(a, b *corev1.Pod) int { return strings.Compare(a.Name, b.Name) })
}

// Problem says why a sandbox is not running, or did not pause. It is empty if nothing is wrong.
func (s *Service) Problem(ctx context.Context, found *Sandbox) string {
	if found.Status != statusCreating {
		return found.PauseState().Problem
	}
	pods := s.Cluster.Pods(ctx, found.Object)
	return cmp.Or(podstatus.Problem(found.Object, pods), podstatus.Stage(pods))
}

// Delete deletes a sandbox that Get has returned.
func (s *Service) Delete(ctx context.Context, found *Sandbox) error {
	return s.Cluster.Delete(ctx, found.Object, false)
}
