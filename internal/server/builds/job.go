package builds

import (
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/templates"
)

const credentialsDir = "/registry"

// job returns a build's Job. The stages run one after another, and the team's steps in the only one without credentials.
func (s *Service) job(t *templates.Template, id string) *batchv1.Job {
	pod := *s.Pod.DeepCopy()
	pod.RestartPolicy, pod.AutomountServiceAccountToken, pod.EnableServiceLinks = corev1.RestartPolicyNever, new(false), new(false)
	plan := &corev1.ConfigMapVolumeSource{Items: []corev1.KeyToPath{{Key: apis.KeyBuildPlan, Path: apis.KeyBuildPlan}}}
	plan.Name = apis.BuildObjectName(id)
	pod.Volumes = []corev1.Volume{
		{Name: "work", VolumeSource: corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}},
		{Name: "storage", VolumeSource: corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}},
		{Name: "plan", VolumeSource: corev1.VolumeSource{ConfigMap: plan}},
	}
	shared := func(more ...corev1.VolumeMount) []corev1.VolumeMount {
		return append(more, corev1.VolumeMount{Name: "work", MountPath: apis.BuildWorkDir}, corev1.VolumeMount{Name: "plan", MountPath: apis.BuildPlanDir, ReadOnly: true})
	}
	steps := pod.Containers[0]
	steps.Name, steps.Image, steps.Command = "run", s.Image, []string{apis.BuildProgram, "run"}
	steps.VolumeMounts = shared(corev1.VolumeMount{Name: "storage", MountPath: "/var/lib/containers"})

	trusted := corev1.Container{
		Image: s.OwnImage, ImagePullPolicy: corev1.PullIfNotPresent, Resources: steps.Resources, VolumeMounts: shared(),
		SecurityContext: &corev1.SecurityContext{
			RunAsNonRoot: new(true), RunAsUser: new(int64(65532)), AllowPrivilegeEscalation: new(false), ReadOnlyRootFilesystem: new(true),
			Capabilities: &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}}, SeccompProfile: &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
		},
	}
	if s.PushSecret != "" {
		secret := &corev1.SecretVolumeSource{SecretName: s.PushSecret, Items: []corev1.KeyToPath{{Key: corev1.DockerConfigJsonKey, Path: "config.json"}}}
		pod.Volumes = append(pod.Volumes, corev1.Volume{Name: "registry", VolumeSource: corev1.VolumeSource{Secret: secret}})
		trusted.VolumeMounts = shared(corev1.VolumeMount{Name: "registry", MountPath: credentialsDir, ReadOnly: true})
		trusted.Env = []corev1.EnvVar{{Name: "DOCKER_CONFIG", Value: credentialsDir}}
	}
	stage := func(name string) corev1.Container {
		c := trusted
		c.Name, c.Command = name, []string{"/sandbox-build", name}
		return c
	}
	pod.InitContainers, pod.Containers = []corev1.Container{stage("fetch"), steps}, []corev1.Container{stage("push")}
	labels := map[string]string{apis.LabelBuild: id}
	return &batchv1.Job{
		ObjectMeta: metav1.ObjectMeta{Name: apis.BuildObjectName(id), Labels: labels, OwnerReferences: []metav1.OwnerReference{t.Owner()}},
		Spec: batchv1.JobSpec{
			// The server and the stages keep the time themselves, since this deadline would take the log with the pod.
			BackoffLimit: new(int32(0)), ActiveDeadlineSeconds: new(int64((s.Timeout + 5*time.Minute).Seconds())),
			Template: corev1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: labels}, Spec: pod},
		},
	}
}
