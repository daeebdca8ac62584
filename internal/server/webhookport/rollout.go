package webhookport

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
)

// serverContainer is the container's name in the chart. A service mesh may put its own before it.
const serverContainer = "server"

// rollout is what the server's Deployment and pods allow the paths to be.
type rollout int

const (
	// plainWanted means that the next replica may serve only the plain paths.
	plainWanted rollout = iota
	// plainReplica means that such a replica is still running.
	plainReplica
	// mixedImages leaves plain paths plain. The chart sets the label, so an older image may run under it.
	mixedImages
	secretsServed
)

func (r rollout) needsPlainPaths() bool { return r == plainWanted || r == plainReplica }

func (r rollout) underWay() bool { return r == plainReplica || r == mixedImages }

func (k *Keeper) readRollout(ctx context.Context) (rollout, error) {
	client := k.paths.client
	deployment, err := client.AppsV1().Deployments(k.namespace).Get(ctx, apis.ServerName, metav1.GetOptions{})
	// A rollback to a chart without secret paths takes this right away, before it starts the first pod.
	if apierrors.IsForbidden(err) {
		return plainWanted, nil
	}
	if err != nil {
		return plainWanted, fmt.Errorf("reading the server's Deployment: %w", err)
	}
	if !servesSecrets(deployment.Spec.Template.Labels) {
		return plainWanted, nil
	}
	selector := metav1.FormatLabelSelector(deployment.Spec.Selector)
	pods, err := client.CoreV1().Pods(k.namespace).List(ctx, metav1.ListOptions{LabelSelector: selector})
	if err != nil {
		return plainWanted, fmt.Errorf("listing the server's pods: %w", err)
	}
	return rolloutOf(pods.Items), nil
}

// rolloutOf counts a terminating pod too, because the API server keeps its connections to it.
func rolloutOf(pods []corev1.Pod) rollout {
	images := map[string]bool{}
	for i := range pods {
		pod := &pods[i]
		if pod.Status.Phase == corev1.PodFailed || pod.Status.Phase == corev1.PodSucceeded {
			continue
		}
		if !servesSecrets(pod.Labels) {
			return plainReplica
		}
		for _, container := range pod.Spec.Containers {
			if container.Name == serverContainer {
				images[container.Image] = true
			}
		}
	}
	if len(images) > 1 {
		return mixedImages
	}
	return secretsServed
}

func servesSecrets(labels map[string]string) bool { return labels[apis.LabelSecretPaths] == "true" }
