package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/apis"
)

// Write replaces the ConfigMap's data, unless someone else has changed it since it was found.
func (s *Server) Write(ctx context.Context, data map[string]string) error {
	cm := s.Config.DeepCopy()
	cm.Data = data
	request := s.client.Put().Name(cm.Name)
	if cm.UID == "" {
		request = s.client.Post()
	}
	err := request.Namespace(cm.Namespace).Resource("configmaps").Body(cm).Do(ctx).Error()
	if apierrors.IsConflict(err) || apierrors.IsAlreadyExists(err) {
		return errors.New("someone else changed the ConfigMap meanwhile, so nothing was written; see their edit with 'diff cluster', then push again")
	}
	if err != nil {
		return fmt.Errorf("writing ConfigMap %s/%s: %w", cm.Namespace, cm.Name, err)
	}
	return nil
}

// Loaded is what the server says of its configuration.
type Loaded struct {
	// Revision is in force.
	Revision string `json:"revision"`
	// Rejected is a later revision that was not loaded, and Problem says why.
	Rejected string `json:"rejected,omitempty"`
	Problem  string `json:"problem,omitempty"`
}

// Loaded asks which revision is in force.
func (s *Server) Loaded(ctx context.Context) (Loaded, error) {
	status, err := s.get(ctx, s.Config.Namespace, apis.LastGoodConfigName(s.Config.Name))
	a := status.Annotations
	return Loaded{Revision: a[apis.AnnotationRevision], Rejected: a[apis.AnnotationRejected], Problem: a[apis.AnnotationProblem]}, err
}

// Await returns once the server has loaded a revision.
func (s *Server) Await(ctx context.Context, revision string, patience time.Duration) error {
	err := wait.PollUntilContextTimeout(ctx, 50*time.Millisecond, patience, true, func(context.Context) (bool, error) {
		loaded, err := s.Loaded(ctx)
		if loaded.Rejected == revision {
			return false, fmt.Errorf("the server refused it, and keeps its last good configuration:\n%s", loaded.Problem)
		}
		return loaded.Revision == revision && loaded.Rejected == "", err
	})
	if wait.Interrupted(err) {
		return fmt.Errorf("the ConfigMap was written, but no server loaded it within %s; see 'kubectl get pods -n %s'", patience, s.Config.Namespace)
	}
	return err
}
