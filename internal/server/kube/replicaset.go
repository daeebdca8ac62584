package kube

import (
	"cmp"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
)

// hasTrustedAnnotations reports whether admission has checked an object's status annotations. Admission lets
// the ReplicaSets of a Deployment pass unchecked, and anyone can name a Deployment as an owner.
func hasTrustedAnnotations(object metav1.Object) bool {
	owner := metav1.GetControllerOfNoCopy(object)
	return owner == nil || owner.Kind != "Deployment"
}

// PoolOf returns the key of the pool that a member or its pod belongs to, or "".
func (c *Cluster) PoolOf(object client.Object) string {
	if !IsMember(object) {
		return ""
	}
	key := object.GetAnnotations()[apis.AnnotationPool]
	// The second case finds the members in a namespace that the chart no longer lists, so that they are removed.
	if c.HasNamespace(object.GetNamespace()) || c.NamespaceOfPool(key) == object.GetNamespace() {
		return key
	}
	return ""
}

// NamespaceOfPool returns where a pool's members belong, even if the pool has been removed.
func (c *Cluster) NamespaceOfPool(key string) string {
	return cmp.Or(apis.NamespaceInPoolKey(key), c.Namespace)
}

// IsMember reports whether a ReplicaSet or a pod is marked as a pool's.
func IsMember(object metav1.Object) bool {
	return hasTrustedAnnotations(object) && object.GetAnnotations()[apis.AnnotationPool] != ""
}

// IsSandbox reports whether a ReplicaSet is a user's sandbox.
func IsSandbox(rs metav1.Object) bool {
	return hasTrustedAnnotations(rs) && rs.GetAnnotations()[apis.AnnotationExpanded] != ""
}

// HasStarted reports whether an object, which may be nil, is a sandbox that is neither gated nor unconfirmed.
func HasStarted(object client.Object) bool {
	rs, ok := object.(*appsv1.ReplicaSet)
	if !ok || !IsSandbox(rs) {
		return false
	}
	return !IsGated(&rs.Spec.Template.Spec) && rs.Annotations[apis.AnnotationUnconfirmed] == ""
}

// Created returns when a sandbox became its user's. For a warm one, that can be long after its ReplicaSet was made.
func Created(rs client.Object) time.Time {
	if created, ok := apis.ParseTime(rs.GetAnnotations()[apis.AnnotationCreated]); ok {
		return created
	}
	return rs.GetCreationTimestamp().Time
}

// Age returns how much of a sandbox's timeout has run. It stands still during a pause.
func Age(rs client.Object, now time.Time) time.Duration {
	if pause := apis.PauseOf(rs.GetAnnotations()); pause.Phase != apis.PhaseRunning {
		now = pause.Began
	}
	return now.Sub(Created(rs))
}

// Origin says who asked for a sandbox, and from which template.
type Origin struct {
	User     string
	Team     string
	Template string
}

// OriginOf reads a sandbox's origin. If no sender is recorded, the user is the one that the request named.
func OriginOf(rs client.Object) Origin {
	annotations := rs.GetAnnotations()
	origin := Origin{User: annotations[apis.AnnotationSender], Team: annotations[apis.AnnotationTeam]}
	if data, err := sandbox.FromData(annotations[apis.AnnotationData]); err == nil {
		origin.User = cmp.Or(origin.User, data.User)
		origin.Template = data.Template
	}
	return origin
}
