// Package kubecheck finds, without a cluster, what Kubernetes' API server would refuse.
//
// It judges an object as Kubernetes 1.34 does, after defaulting. It lets pass what only a later release, a feature gate
// or another object in the cluster can decide. It does not repeat the findings of package manifest.
package kubecheck

import (
	"reflect"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Rule is the rule of every finding of this package.
const Rule = "kubernetes"

var (
	podMetadataPath = finding.Path{"spec", "template", "metadata"}
	podSpecPath     = finding.Path{"spec", "template", "spec"}

	claimShape = manifest.ShapeOf[corev1.PersistentVolumeClaim]()
)

// ReplicaSet reports why the API server would refuse to create a ReplicaSet, or a pod from its template.
// It reports nothing while a field has the wrong type, which is for manifest.Shape to find.
func ReplicaSet(object manifest.Object) finding.List {
	rs, c := decode[appsv1.ReplicaSet](object, manifest.ReplicaSet)
	if rs != nil {
		c.replicaSet(rs)
	}
	return c.findings
}

// VolumeClaim does the same for a PersistentVolumeClaim.
func VolumeClaim(object manifest.Object) finding.List {
	claim, c := decode[corev1.PersistentVolumeClaim](object, claimShape)
	if claim != nil {
		c.volumeClaim(claim)
	}
	return c.findings
}

// decode checks an object against its published type, and returns it as that type. It returns nil if that fails.
func decode[T any](object manifest.Object, shape *manifest.Shape) (*T, *checker) {
	c := newChecker()
	isWrongType := func(f finding.Finding) bool { return f.Rule == document.RuleWrongType }
	if slices.ContainsFunc(shape.Check(object), isWrongType) {
		return nil, c
	}
	c.published(nil, reflect.TypeFor[T](), object, nil)
	typed := new(T)
	err := runtime.DefaultUnstructuredConverter.FromUnstructured(object, typed)
	if err == nil {
		return typed, c
	}
	if len(c.findings) == 0 {
		c.findings = finding.Errorf(Rule, "Kubernetes cannot read the object: %v", err).
			Hintf("correct the value that the message names").List()
	}
	return nil, c
}
