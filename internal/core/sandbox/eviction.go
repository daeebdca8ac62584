package sandbox

import (
	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// ForbidEviction tells the autoscalers to keep the node of a sandbox's pod.
func ForbidEviction(object manifest.Object) {
	defaultPodAnnotation(object, apis.AnnotationSafeToEvict, "false")
	defaultPodAnnotation(object, apis.AnnotationDoNotDisrupt, "true")
}

// AllowEviction tells them that a member's pod is no reason to keep a node. Karpenter assumes that of every pod, but
// Cluster Autoscaler does not of one that has an emptyDir.
func AllowEviction(object manifest.Object) {
	defaultPodAnnotation(object, apis.AnnotationSafeToEvict, "true")
}

// defaultPodAnnotation leaves a value that sandbox.yaml or a patch has chosen.
func defaultPodAnnotation(object manifest.Object, key, value string) {
	annotations := manifest.Ensure(object, "spec", "template", "metadata", "annotations")
	if annotations[key] == nil {
		annotations[key] = value
	}
}
