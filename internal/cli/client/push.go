package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/wait"
)

const pollInterval = 50 * time.Millisecond

// Write replaces the ConfigMap's data, unless someone else has changed it since Find read it.
func (s *Server) Write(ctx context.Context, data map[string]string) error {
	configMap := s.Config.DeepCopy()
	configMap.Data = data
	request := s.client.Put().Name(configMap.Name)
	if configMap.UID == "" {
		request = s.client.Post() // The ConfigMap was deleted, so it is created again.
	}
	err := request.Namespace(configMap.Namespace).Resource(configMaps).Body(configMap).Do(ctx).Error()
	if apierrors.IsConflict(err) || apierrors.IsAlreadyExists(err) {
		return errors.New("someone else changed the ConfigMap meanwhile, so nothing was written; " +
			"see their edit with 'diff cluster', then push again")
	}
	if err != nil {
		return fmt.Errorf("writing ConfigMap %s/%s: %w", configMap.Namespace, configMap.Name, err)
	}
	return nil
}

// Await waits until the server has loaded a revision. It returns an error if the server rejects that revision.
func (s *Server) Await(ctx context.Context, revision string, timeout time.Duration) error {
	// A request gets the caller's context, so that the timeout does not cut off one that is under way.
	isLoaded := func(context.Context) (bool, error) { return s.hasLoaded(ctx, revision) }
	err := wait.PollUntilContextTimeout(ctx, pollInterval, timeout, true, isLoaded)
	if wait.Interrupted(err) {
		return fmt.Errorf("the ConfigMap was written, but no server loaded it within %s; see 'kubectl get pods -n %s'",
			timeout, s.Config.Namespace)
	}
	return err
}

func (s *Server) hasLoaded(ctx context.Context, revision string) (bool, error) {
	status, err := s.configStatus(ctx)
	if err != nil {
		return false, err
	}
	if status.Rejected == revision {
		return false, fmt.Errorf("the server refused it, and keeps its last good configuration:\n%s", status.Problem)
	}
	// After a push that undoes a rejected edit, the revision matches at once, but the server has yet to see the push.
	return status.Revision == revision && status.Rejected == "", nil
}
