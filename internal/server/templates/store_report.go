package templates

import (
	"context"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
)

// logRejection writes one line for each revision that is rejected, however often it is tried again.
func (s *Store) logRejection(ctx context.Context, rejected rejection, started time.Time) {
	if rejected.revision != "" && rejected.revision != s.lastRejected {
		audit.Log(ctx, audit.Entry{
			Action:  audit.LoadConfig,
			Object:  s.Namespace + "/" + s.Name,
			Result:  audit.Failed,
			Err:     rejected.findings.Err(),
			Detail:  "revision " + rejected.revision + "; 'helm sandbox status' shows the findings",
			Started: started,
		})
	}
	s.lastRejected = rejected.revision
}

// report publishes what is in force and what is wrong. Only the replica whose write succeeds sends the Event, so
// there is one for each change.
func (s *Store) report(ctx context.Context, lastGood, live *corev1.ConfigMap, rejected rejection) error {
	setMetrics(rejected)
	revision := lastGood.Annotations[apis.AnnotationRevision]
	current := s.Current()
	copyIsCurrent := current == nil || current.Revision == revision
	if copyIsCurrent && lastGood.Annotations[apis.AnnotationRejected] == rejected.revision {
		return nil
	}
	if current != nil {
		lastGood.Data = current.Data
		revision = current.Revision
	}
	summary := rejected.findings.Summary()
	metav1.SetMetaDataAnnotation(&lastGood.ObjectMeta, apis.AnnotationRevision, revision)
	metav1.SetMetaDataAnnotation(&lastGood.ObjectMeta, apis.AnnotationRejected, rejected.revision)
	metav1.SetMetaDataAnnotation(&lastGood.ObjectMeta, apis.AnnotationProblem, summary)
	if _, err := s.put(ctx, lastGood); err != nil {
		return err
	}
	switch rejected.revision {
	case "":
		s.event(live, corev1.EventTypeNormal, "ConfigLoaded", "revision "+revision+" is in force")
	case revisionMissing:
		s.event(live, corev1.EventTypeWarning, "ConfigMissing", summary)
	default:
		s.event(live, corev1.EventTypeWarning, "ConfigRejected", "the last good configuration keeps serving: "+summary)
	}
	return nil
}

func (s *Store) event(about *corev1.ConfigMap, eventType, reason, message string) {
	s.Events.Eventf(about, nil, eventType, reason, "Load", "%s", kube.TruncateMessage(message))
}

func setMetrics(rejected rejection) {
	metrics.ConfigProblem.Reset()
	for _, f := range rejected.findings {
		metrics.ConfigProblem.WithLabelValues(f.Rule).Inc()
	}
	if rejected.revision == "" {
		metrics.ConfigValid.Set(1)
	} else {
		metrics.ConfigValid.Set(0)
	}
}
