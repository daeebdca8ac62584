package builds

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
)

// This file runs Jobs in build.namespace. Plans and logs stay in the release's namespace, with the templates that own
// them, so a change of that value loses none.

// abandonedJobTTL removes a finished Job that the server can no longer reach, and that no template owns.
const abandonedJobTTL = 24 * time.Hour

// jobNamespace returns where new Jobs run.
func (s *Service) jobNamespace() string { return cmp.Or(s.Namespace, s.namespace()) }

// jobNamespaces returns where the server may look for Jobs. Those from before build.namespace was set run on.
func (s *Service) jobNamespaces() []string {
	return slices.Compact([]string{s.namespace(), s.jobNamespace()})
}

// namespaceOf returns where a running build's Job is, and whether the server still has rights there.
func (s *Service) namespaceOf(build *apis.Build) (string, bool) {
	namespace := cmp.Or(build.Namespace, s.namespace())
	return namespace, slices.Contains(s.jobNamespaces(), namespace)
}

// jobSelector selects this release's Jobs. Several releases may share a build.namespace.
func (s *Service) jobSelector(namespace string) string {
	if namespace == s.namespace() {
		return apis.LabelBuild
	}
	return apis.LabelBuild + "," + apis.LabelRelease + "=" + s.namespace()
}

// newJob returns a build's Job, for the namespace in which new Jobs run.
func (s *Service) newJob(build unfinished) *batchv1.Job {
	settings := s.Settings
	if s.copiesPushSecret() {
		settings.PushSecret = apis.PushSecretCopyName(s.namespace())
	}
	job := settings.job(build.ID, build.template.Owner())
	job.Namespace = s.jobNamespace()
	if job.Namespace != s.namespace() {
		// The garbage collector deletes an object whose owner is in another namespace.
		job.OwnerReferences = nil
		job.Labels = labels.Merge(job.Labels, labels.Set{apis.LabelRelease: s.namespace()})
		job.Spec.TTLSecondsAfterFinished = new(int32(abandonedJobTTL.Seconds()))
	}
	return job
}

// copyPlan puts a build's plan where its Job's pod can mount it. The copy is deleted with the Job.
func (s *Service) copyPlan(ctx context.Context, job *batchv1.Job) error {
	if job.Namespace == s.namespace() {
		return nil
	}
	original, err := s.configMaps().Get(ctx, job.Name, metav1.GetOptions{})
	if err != nil {
		return fmt.Errorf("reading the plan %s: %w", job.Name, err)
	}
	plan := &corev1.ConfigMap{
		ObjectMeta: metav1.ObjectMeta{
			Name:            job.Name,
			Labels:          job.Labels,
			OwnerReferences: []metav1.OwnerReference{{APIVersion: "batch/v1", Kind: "Job", Name: job.Name, UID: job.UID}},
		},
		Immutable: new(true),
		Data:      map[string]string{apis.KeyBuildPlan: original.Data[apis.KeyBuildPlan]},
	}
	_, err = s.Cluster.CoreV1().ConfigMaps(job.Namespace).Create(ctx, plan, metav1.CreateOptions{})
	if client.IgnoreAlreadyExists(err) != nil {
		return fmt.Errorf("copying the plan to the namespace %s: %w", job.Namespace, err)
	}
	return nil
}
