package templates

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"
)

// Live reads the ConfigMap from the API server. It has no UID if it has been deleted.
func (s *Store) Live(ctx context.Context) (*corev1.ConfigMap, error) { return s.get(ctx, s.Name) }

// Write stores what Live returned, or fails with a conflict if that is no longer the latest.
func (s *Store) Write(ctx context.Context, cm *corev1.ConfigMap) error {
	_, err := s.put(ctx, cm)
	return err
}

// Reference names the ConfigMap for an Event. Ready must have passed.
func (s *Store) Reference() *corev1.ObjectReference {
	return &corev1.ObjectReference{
		APIVersion: "v1",
		Kind:       "ConfigMap",
		Namespace:  s.Namespace,
		Name:       s.Name,
		UID:        s.lastRead.Load().UID,
	}
}

// Times returns when the ConfigMap was made and last written. Ready must have passed.
func (s *Store) Times() (created, updated time.Time) {
	cm := s.lastRead.Load()
	created = cm.CreationTimestamp.UTC()
	updated = created
	for _, write := range cm.ManagedFields {
		if write.Time != nil && write.Time.After(updated) {
			updated = write.Time.UTC()
		}
	}
	return created, updated
}

// get returns a ConfigMap, or a blank one with no UID if there is none.
func (s *Store) get(ctx context.Context, name string) (*corev1.ConfigMap, error) {
	found, err := s.Client.CoreV1().ConfigMaps(s.Namespace).Get(ctx, name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		return &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: s.Namespace, Name: name}}, nil
	}
	if err != nil {
		return nil, fmt.Errorf("reading ConfigMap %s: %w", name, err)
	}
	return found, nil
}

func (s *Store) put(ctx context.Context, cm *corev1.ConfigMap) (*corev1.ConfigMap, error) {
	stored, err := createOrUpdate(ctx, s.Client.CoreV1().ConfigMaps(s.Namespace), cm)
	if err != nil {
		return nil, fmt.Errorf("writing ConfigMap %s: %w", cm.Name, err)
	}
	return stored, nil
}

// createOrUpdate creates a ConfigMap that has no UID, and updates any other.
func createOrUpdate(
	ctx context.Context, client typedcorev1.ConfigMapInterface, cm *corev1.ConfigMap,
) (*corev1.ConfigMap, error) {
	if cm.UID == "" {
		return client.Create(ctx, cm, metav1.CreateOptions{})
	}
	return client.Update(ctx, cm, metav1.UpdateOptions{})
}
