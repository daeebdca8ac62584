package templates

import (
	"context"
	"errors"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
)

// report publishes what is in force and what is wrong. Only the replica whose write succeeds sends
// the Event, so there is one for each change.
func (s *Store) report(ctx context.Context, status, live *corev1.ConfigMap, rejected string, findings finding.List) error {
	metrics.ConfigProblem.Reset()
	for _, f := range findings {
		metrics.ConfigProblem.WithLabelValues(f.Rule).Inc()
	}
	if metrics.ConfigValid.Set(1); rejected != "" {
		metrics.ConfigValid.Set(0)
		logr.FromContextOrDiscard(ctx).Error(errors.New(findings.Summary()), "the ConfigMap is not loaded")
	}
	revision := status.Annotations[apis.AnnotationRevision]
	current := s.Current()
	if status.Annotations[apis.AnnotationRejected] == rejected && (current == nil || current.Revision == revision) {
		return nil
	}
	if current != nil {
		status.Data, revision = current.Data, current.Revision
	}
	metav1.SetMetaDataAnnotation(&status.ObjectMeta, apis.AnnotationRevision, revision)
	status.Annotations[apis.AnnotationRejected], status.Annotations[apis.AnnotationProblem] = rejected, findings.Summary()
	if _, err := s.put(ctx, status); err != nil {
		return err
	}
	switch rejected {
	case "":
		s.Events.Eventf(live, nil, corev1.EventTypeNormal, "ConfigLoaded", "Load", "revision %s is in force", revision)
	case missing:
		s.Events.Eventf(live, nil, corev1.EventTypeWarning, "ConfigMissing", "Load", "%s", kube.TruncateMessage(findings.Summary()))
	default:
		s.Events.Eventf(live, nil, corev1.EventTypeWarning, "ConfigRejected", "Load", "%s", kube.TruncateMessage("the last good configuration keeps serving: "+findings.Summary()))
	}
	return nil
}
