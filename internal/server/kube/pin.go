package kube

import (
	"context"
	"fmt"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// Pin makes a sandbox's future pods run a layer's base, and hold their commands until they are armed.
func (c *Cluster) Pin(ctx context.Context, rs *appsv1.ReplicaSet, base string) (*appsv1.ReplicaSet, error) {
	// The cache does not keep the containers.
	whole, err := c.AppsV1().ReplicaSets(rs.Namespace).Get(ctx, rs.Name, metav1.GetOptions{})
	if err != nil {
		return nil, fmt.Errorf("pinning the image: %w", err)
	}
	main := manifest.TypedMainContainer(&whole.Spec.Template.Spec)
	patch := manifest.Object{}
	manifest.Ensure(patch, "spec", "template")["spec"] = sandbox.PinPatch(main.Name, base)
	pinned, err := c.Patch(ctx, rs, patch)
	if err != nil {
		return nil, fmt.Errorf("pinning the image: %w", err)
	}
	return pinned, nil
}

// RunsBase reports whether a pod's main container runs a layer's base. The spec counts too, because a runtime that
// knows an image by several digests reports just one. The cache keeps only the status.
func RunsBase(pod *corev1.Pod, base string) bool {
	wanted := digestOf(base)
	asked := digestOf(manifest.TypedMainContainer(&pod.Spec).Image)
	return wanted != "" && (asked == wanted || digestOf(MainStatus(pod).ImageID) == wanted)
}

// digestOf returns the digest that ends an image's reference or ID, or else all of it.
func digestOf(image string) string {
	return image[strings.LastIndex(image, "@")+1:]
}
