package builds

import (
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func settingsWith(pushSecret string) *Settings {
	return &Settings{
		Image:      "buildah:1",
		OwnImage:   "own:1",
		PushSecret: pushSecret,
		Timeout:    time.Minute,
		Pod: corev1.PodSpec{Containers: []corev1.Container{
			{SecurityContext: &corev1.SecurityContext{RunAsUser: new(int64(0))}},
		}},
	}
}

// accessOf lists each stage's name, image, mounts and variables, in the order in which the stages run.
func accessOf(pod corev1.PodSpec) [][]string {
	var stages [][]string
	for _, container := range slices.Concat(pod.InitContainers, pod.Containers) {
		access := []string{container.Name, container.Image}
		for _, mount := range container.VolumeMounts {
			access = append(access, mount.Name)
		}
		for _, variable := range container.Env {
			access = append(access, variable.Name)
		}
		stages = append(stages, access)
	}
	return stages
}

func TestOnlyFetchAndPushGetTheRegistrysCredentials(t *testing.T) {
	for secret, want := range map[string][][]string{
		"credentials": {
			{"fetch", "own:1", "work", "plan", "registry", "DOCKER_CONFIG"},
			{"run", "buildah:1", "work", "plan", "storage"},
			{"push", "own:1", "work", "plan", "registry", "DOCKER_CONFIG"},
		},
		"": {
			{"fetch", "own:1", "work", "plan"},
			{"run", "buildah:1", "work", "plan", "storage"},
			{"push", "own:1", "work", "plan"},
		},
	} {
		pod := settingsWith(secret).podSpec("id")
		if diff := cmp.Diff(want, accessOf(pod)); diff != "" {
			t.Errorf("with the Secret %q: %s", secret, diff)
		}
		mounted := ""
		for _, volume := range pod.Volumes {
			if volume.Secret != nil {
				mounted = volume.Secret.SecretName
			}
		}
		if mounted != secret {
			t.Errorf("the pod has the Secret %q, want %q", mounted, secret)
		}
	}
}

func TestAJobRunsOnceWithNoTokenAndOnlyItsStepsAsRoot(t *testing.T) {
	job := settingsWith("").job("id", metav1.OwnerReference{Name: "template"})
	pod := job.Spec.Template.Spec
	for statement, holds := range map[string]bool{
		"it is not retried":           *job.Spec.BackoffLimit == 0 && pod.RestartPolicy == corev1.RestartPolicyNever,
		"it outlasts the timeout":     *job.Spec.ActiveDeadlineSeconds == 360,
		"its template owns it":        job.OwnerReferences[0].Name == "template",
		"it has no token":             !*pod.AutomountServiceAccountToken,
		"it has no links to Services": !*pod.EnableServiceLinks,
		"fetch is not root":           *pod.InitContainers[0].SecurityContext.RunAsUser == 65532,
		"run has the chart's user":    *pod.InitContainers[1].SecurityContext.RunAsUser == 0,
		"push is not root":            *pod.Containers[0].SecurityContext.RunAsUser == 65532,
	} {
		if !holds {
			t.Errorf("it is not true that %s", statement)
		}
	}
}
