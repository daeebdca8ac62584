package builds

import (
	"bytes"
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

// pushSecretResync is long, because both Secrets are watched.
const pushSecretResync = time.Hour

func (s *Service) copiesPushSecret() bool {
	return s.PushSecret != "" && s.jobNamespace() != s.namespace()
}

// pushSecretLoop keeps the copy of the push Secret in build.namespace the same as the original.
func (s *Service) pushSecretLoop() *kube.Loop {
	secret := func(namespace, name string) kube.Source {
		rest := s.Cluster.CoreV1().RESTClient()
		return kube.Source{Client: rest, Resource: "secrets", Type: &corev1.Secret{}, Namespace: namespace, Name: name}
	}
	return &kube.Loop{
		Name: "push-secret",
		Sources: []kube.Source{
			secret(s.namespace(), s.PushSecret),
			secret(s.jobNamespace(), apis.PushSecretCopyName(s.namespace())),
		},
		Sync: func(ctx context.Context) (time.Duration, error) { return pushSecretResync, s.copyPushSecret(ctx) },
	}
}

// copyPushSecret fills the copy, or empties it if the original is gone. The chart creates the copy, so that the server
// needs no right to create Secrets there.
func (s *Service) copyPushSecret(ctx context.Context) error {
	// The copy is read first, so a replica that has read an older original loses the update.
	copies := s.Cluster.CoreV1().Secrets(s.jobNamespace())
	copied, err := copies.Get(ctx, apis.PushSecretCopyName(s.namespace()), metav1.GetOptions{})
	if err != nil {
		return fmt.Errorf("reading the copy of build.pushSecret, which 'helm upgrade' creates: %w", err)
	}
	original, err := s.Cluster.CoreV1().Secrets(s.namespace()).Get(ctx, s.PushSecret, metav1.GetOptions{})
	if client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("reading build.pushSecret: %w", err)
	}
	credentials := original.Data[corev1.DockerConfigJsonKey]
	if bytes.Equal(credentials, copied.Data[corev1.DockerConfigJsonKey]) {
		return nil
	}
	copied.Data = nil
	if len(credentials) > 0 {
		copied.Data = map[string][]byte{corev1.DockerConfigJsonKey: credentials}
	}
	if _, err := copies.Update(ctx, copied, metav1.UpdateOptions{}); err != nil {
		return fmt.Errorf("copying build.pushSecret: %w", err)
	}
	return nil
}
