package sandboxes

import (
	"context"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/util/retry"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
)

// TimeoutChange asks for a sandbox to end some time from now.
type TimeoutChange struct {
	Remaining time.Duration
	// ExtendOnly leaves a sandbox as it is if it would end later anyway.
	ExtendOnly bool
}

// apply returns the timeout that follows from the change, in seconds since the sandbox was created, and reports
// whether it must be stored.
func (c TimeoutChange) apply(current int, age time.Duration) (timeout int, store bool) {
	roundedUp := (age + c.Remaining + time.Second - 1) / time.Second
	timeout = max(1, int(roundedUp))
	endsLater := current == apis.NoTimeout || current >= timeout
	if c.ExtendOnly && endsLater {
		return current, false
	}
	return timeout, true
}

// SetTimeout changes when a sandbox that Get has returned ends, and returns the sandbox as it then is.
func (s *Service) SetTimeout(
	ctx context.Context, caller auth.Caller, found *Sandbox, change TimeoutChange,
) (*Sandbox, error) {
	id := found.Object.Labels[apis.LabelID]
	isStale := false
	err := retry.RetryOnConflict(retry.DefaultBackoff, func() (err error) {
		if isStale {
			found, err = s.Get(ctx, caller, id)
			if err != nil {
				return err
			}
		}
		isStale = true
		return s.storeTimeout(ctx, caller, found, change)
	})
	if err != nil {
		return nil, err
	}
	return found, nil
}

// storeTimeout fails with a conflict if the sandbox has changed since it was read.
func (s *Service) storeTimeout(ctx context.Context, caller auth.Caller, found *Sandbox, change TimeoutChange) error {
	timeout, store := change.apply(found.Timeout, kube.Age(found.Object, time.Now()))
	if !store {
		return nil
	}
	if err := s.admitTimeout(ctx, caller, found, timeout); err != nil {
		return err
	}
	found.Timeout = timeout
	data := dataWithTimeout(*found.Sandbox, timeout)
	patch := kube.AnnotationsPatch(map[string]string{apis.AnnotationData: data})
	manifest.Map(patch, "metadata")["resourceVersion"] = found.Object.ResourceVersion
	_, err := s.Cluster.Patch(ctx, found.Object, patch)
	return err
}

// dataWithTimeout returns the sandbox-data annotation for a timeout.
func dataWithTimeout(data sandbox.Sandbox, timeout int) string {
	data.Timeout = timeout
	// Only replies have these two fields.
	data.Status = ""
	data.CreatedAt = ""
	return data.Data()
}

// admitTimeout lets the policies see a sandbox's new timeout, since the webhook lets the server's own writes pass.
func (s *Service) admitTimeout(ctx context.Context, caller auth.Caller, found *Sandbox, timeout int) error {
	rs := found.Object
	whole, err := s.Cluster.AppsV1().ReplicaSets(rs.Namespace).Get(ctx, rs.Name, metav1.GetOptions{})
	if err != nil {
		return err
	}
	old, err := runtime.DefaultUnstructuredConverter.ToUnstructured(whole)
	if err != nil {
		return err
	}
	changed := manifest.Copy(old)
	data := *s.WithVariables(found)
	setAnnotation(old, apis.AnnotationData, dataWithTimeout(data, found.Timeout))
	setAnnotation(changed, apis.AnnotationData, dataWithTimeout(data, timeout))
	return s.Library.Store.Current().WithContext(ctx).AdmitChange(old, changed, PolicyUser(caller)).Err()
}
