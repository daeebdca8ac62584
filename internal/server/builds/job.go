package builds

import (
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
)

const (
	// stepsStage names the container that runs the team's steps.
	stepsStage = "run"
	// credentialsDir is where the fetch and push containers find the push Secret.
	credentialsDir = "/registry"
	// nonRootUser is the user of the server's image.
	nonRootUser = 65532
	// deadlineMargin lets the server and the stages time out before the Job does, which would delete the pod's log.
	deadlineMargin = 5 * time.Minute
)

// job returns a build's Job.
func (s *Settings) job(id string, owner metav1.OwnerReference) *batchv1.Job {
	labels := map[string]string{apis.LabelBuild: id}
	return &batchv1.Job{
		ObjectMeta: metav1.ObjectMeta{
			Name:            apis.BuildObjectName(id),
			Labels:          labels,
			OwnerReferences: []metav1.OwnerReference{owner},
		},
		Spec: batchv1.JobSpec{
			BackoffLimit:          new(int32(0)),
			ActiveDeadlineSeconds: new(int64((s.Timeout + deadlineMargin).Seconds())),
			Template: corev1.PodTemplateSpec{
				ObjectMeta: metav1.ObjectMeta{Labels: labels},
				Spec:       s.podSpec(id),
			},
		},
	}
}

// podSpec runs the three stages one after another, and the team's steps in the only one that has no credentials.
func (s *Settings) podSpec(id string) corev1.PodSpec {
	pod := *s.Pod.DeepCopy()
	pod.RestartPolicy = corev1.RestartPolicyNever
	pod.AutomountServiceAccountToken = new(false)
	pod.EnableServiceLinks = new(false)
	pod.Volumes = s.volumes(id)

	steps := pod.Containers[0]
	steps.Name = stepsStage
	steps.Image = s.Image
	steps.Command = []string{apis.BuildProgram, "run"}
	steps.VolumeMounts = append(sharedMounts(), corev1.VolumeMount{Name: "storage", MountPath: "/var/lib/containers"})

	pod.InitContainers = []corev1.Container{s.trustedStage("fetch", steps.Resources), steps}
	pod.Containers = []corev1.Container{s.trustedStage("push", steps.Resources)}
	return pod
}

func (s *Settings) volumes(id string) []corev1.Volume {
	plan := &corev1.ConfigMapVolumeSource{
		LocalObjectReference: corev1.LocalObjectReference{Name: apis.BuildObjectName(id)},
		Items:                []corev1.KeyToPath{{Key: apis.KeyBuildPlan, Path: apis.KeyBuildPlan}},
	}
	volumes := []corev1.Volume{
		{Name: "work", VolumeSource: corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}},
		{Name: "storage", VolumeSource: corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}},
		{Name: "plan", VolumeSource: corev1.VolumeSource{ConfigMap: plan}},
	}
	if s.PushSecret == "" {
		return volumes
	}
	secret := &corev1.SecretVolumeSource{
		SecretName: s.PushSecret,
		Items:      []corev1.KeyToPath{{Key: corev1.DockerConfigJsonKey, Path: "config.json"}},
	}
	return append(volumes, corev1.Volume{Name: "registry", VolumeSource: corev1.VolumeSource{Secret: secret}})
}

func sharedMounts() []corev1.VolumeMount {
	return []corev1.VolumeMount{
		{Name: "work", MountPath: apis.BuildWorkDir},
		{Name: "plan", MountPath: apis.BuildPlanDir, ReadOnly: true},
	}
}

// trustedStage returns a container that runs only our own program, and so may hold the registry's credentials.
func (s *Settings) trustedStage(name string, resources corev1.ResourceRequirements) corev1.Container {
	container := corev1.Container{
		Name:            name,
		Image:           s.OwnImage,
		ImagePullPolicy: corev1.PullIfNotPresent,
		Command:         []string{"/sandbox-build", name},
		Resources:       resources,
		VolumeMounts:    sharedMounts(),
		SecurityContext: &corev1.SecurityContext{
			RunAsNonRoot:             new(true),
			RunAsUser:                new(int64(nonRootUser)),
			AllowPrivilegeEscalation: new(false),
			ReadOnlyRootFilesystem:   new(true),
			Capabilities:             &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
			SeccompProfile:           &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
		},
	}
	if s.PushSecret != "" {
		credentials := corev1.VolumeMount{Name: "registry", MountPath: credentialsDir, ReadOnly: true}
		container.VolumeMounts = append(container.VolumeMounts, credentials)
		container.Env = []corev1.EnvVar{{Name: "DOCKER_CONFIG", Value: credentialsDir}}
	}
	return container
}
