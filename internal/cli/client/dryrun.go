package client

import (
	"context"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
)

// DryRun is a dryrun.CreateFunc that acts with the user's own rights.
func (s *Server) DryRun(ctx context.Context, path string, body []byte) error {
	// The caller bounds the requests in flight. The client's rate limit would make 1,000 templates take 40 seconds.
	return s.client.Post().AbsPath(path).Param("dryRun", metav1.DryRunAll).Throttle(nil).
		SetHeader("Content-Type", runtime.ContentTypeJSON).Body(body).Do(ctx).Error()
}

// EngineOptions reads the server's settings from its Deployment, among them the namespace in which its sandboxes run.
func (s *Server) EngineOptions(ctx context.Context) (engine.Options, error) {
	deployment, err := s.deployment(ctx)
	if err != nil {
		return engine.Options{}, fmt.Errorf("reading Deployment %s/%s: %w", s.Config.Namespace, apis.ServerName, err)
	}
	variables := map[string]string{}
	for _, container := range deployment.Spec.Template.Spec.Containers {
		for _, variable := range container.Env {
			variables[variable.Name] = variable.Value
		}
	}
	options := engine.OptionsFromEnv(func(name string) string { return variables[name] })
	if options.PoolNamespaces == nil {
		options.PoolNamespaces = []string{} // The server is known to have none.
	}
	return options, nil
}

func (s *Server) deployment(ctx context.Context) (*appsv1.Deployment, error) {
	request := s.client.Get().AbsPath("/apis/apps/v1").Namespace(s.Config.Namespace).Resource("deployments")
	return getJSON[appsv1.Deployment](ctx, request.Name(apis.ServerName))
}
