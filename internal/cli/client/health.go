package client

import (
	"context"
	"fmt"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"helm-sandbox/internal/apis"
)

const (
	// leaseLifetime is how long a leader may go without renewing its lease.
	leaseLifetime = 15 * time.Second
	// renewalWait is longer than the time between two renewals.
	renewalWait = 3 * time.Second
)

// health returns what is wrong with the server's own pods, or nil. The reports cannot tell, since they outlast it.
func (s *Server) health(ctx context.Context) *Problem {
	namespace := s.Config.Namespace
	problem := &Problem{
		Subject: "the server",
		Next:    fmt.Sprintf("see 'kubectl get pods -n %[1]s' and 'kubectl logs -n %[1]s deploy/helm-sandbox'", namespace),
	}
	deployment, deploymentErr := s.deployment(ctx)
	hasLeader, leaseErr := s.hasLeader(ctx)
	switch {
	case deploymentErr == nil && *deployment.Spec.Replicas == 0:
		problem.Message = "it has 0 replicas, so stubs are refused, and the rest of this status is old"
		problem.Next = "set the chart value replicaCount to 1 or more"
	case leaseErr != nil:
		problem.Message = fmt.Sprintf("whether it runs is not known: %v", leaseErr)
		problem.Next = "ask for the right to get the Lease and the Deployment helm-sandbox in " + namespace
	case !hasLeader:
		problem.Message = "no replica leads, so pools and timeouts stand still, and the rest of this status is old"
	// Until its controller has seen a Deployment, its status says nothing.
	case deploymentErr == nil && deployment.Status.ObservedGeneration > 0 &&
		deployment.Status.AvailableReplicas < *deployment.Spec.Replicas:
		const format = "%d of its %d replicas are ready"
		problem.Message = fmt.Sprintf(format, deployment.Status.AvailableReplicas, *deployment.Spec.Replicas)
	default:
		return nil
	}
	return problem
}

func (s *Server) hasLeader(ctx context.Context) (bool, error) {
	renewed, err := s.leaseRenewal(ctx)
	if err != nil || renewed.IsZero() {
		return false, err
	}
	if time.Since(renewed).Abs() < leaseLifetime {
		return true, nil
	}
	// This machine's clock may be wrong.
	time.Sleep(renewalWait)
	again, err := s.leaseRenewal(ctx)
	return again.After(renewed), err
}

// leaseRenewal returns when the leader last renewed its lease, or zero if nobody holds it.
func (s *Server) leaseRenewal(ctx context.Context) (time.Time, error) {
	request := s.client.Get().AbsPath("/apis/coordination.k8s.io/v1").Namespace(s.Config.Namespace).Resource("leases")
	lease, err := getJSON[coordinationv1.Lease](ctx, request.Name(apis.ServerName))
	if apierrors.IsNotFound(err) {
		return time.Time{}, nil
	}
	if err != nil || lease.Spec.HolderIdentity == nil || *lease.Spec.HolderIdentity == "" || lease.Spec.RenewTime == nil {
		return time.Time{}, err
	}
	return lease.Spec.RenewTime.Time, nil
}
