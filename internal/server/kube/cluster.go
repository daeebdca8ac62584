// Package kube is the server's view of sandboxes, members and their pods, and its way to write them.
package kube

import (
	"context"
	"errors"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
)

// Cluster reads from a cache, whose objects are shared and slimmed: never change one, nor send it back whole.
type Cluster struct {
	kubernetes.Interface
	Config *rest.Config
	Cache  cache.Cache
	Events events.EventRecorder
	// Namespace is where pools and the API's sandboxes live.
	Namespace string
}

const (
	byPool  = "pool"
	byOwner = "owner"
	byID    = "id"
)

// Index must be called before the cache starts.
func (c *Cluster) Index(ctx context.Context) error {
	index := func(object client.Object, name string, key func(client.Object) string) error {
		return c.Cache.IndexField(ctx, object, name, func(o client.Object) []string {
			if k := key(o); k != "" {
				return []string{k}
			}
			return nil
		})
	}
	return errors.Join(
		index(&appsv1.ReplicaSet{}, byPool, c.PoolOf),
		index(&appsv1.ReplicaSet{}, byID, func(o client.Object) string { return o.GetLabels()[apis.LabelID] }),
		index(&corev1.Pod{}, byPool, c.PoolOf),
		index(&corev1.Pod{}, byOwner, func(o client.Object) string {
			if owner := metav1.GetControllerOfNoCopy(o); owner != nil {
				return string(owner.UID)
			}
			return ""
		}),
	)
}

// vouched reports whether admission has seen an object's status annotations. It lets a Deployment's
// ReplicaSets pass, and anyone can claim such an owner.
func vouched(o client.Object) bool {
	owner := metav1.GetControllerOfNoCopy(o)
	return owner == nil || owner.Kind != "Deployment"
}

// PoolOf returns the key of the pool that a member or its pod belongs to, or "".
func (c *Cluster) PoolOf(o client.Object) string {
	if o.GetNamespace() != c.Namespace || !vouched(o) {
		return ""
	}
	return o.GetAnnotations()[apis.AnnotationPool]
}

// IsSandbox reports whether a ReplicaSet is a user's sandbox.
func IsSandbox(rs client.Object) bool {
	return vouched(rs) && rs.GetAnnotations()[apis.AnnotationExpanded] != ""
}

// The reads below fail only before the cache has started, and then nothing is known.

// ReplicaSet returns one by name, or nil.
func (c *Cluster) ReplicaSet(ctx context.Context, namespace, name string) *appsv1.ReplicaSet {
	rs := &appsv1.ReplicaSet{}
	if c.Cache.Get(ctx, client.ObjectKey{Namespace: namespace, Name: name}, rs) != nil {
		return nil
	}
	return rs
}

// Pod returns the latest state of a pod, or nil if it is gone.
func (c *Cluster) Pod(ctx context.Context, known *corev1.Pod) *corev1.Pod {
	pod := &corev1.Pod{}
	if c.Cache.Get(ctx, client.ObjectKeyFromObject(known), pod) != nil || pod.UID != known.UID {
		return nil
	}
	return pod
}

// ReplicaSets lists those of the server's namespace for sandboxes.
func (c *Cluster) ReplicaSets(ctx context.Context, options ...client.ListOption) []appsv1.ReplicaSet {
	var list appsv1.ReplicaSetList
	_ = c.Cache.List(ctx, &list, append(options, client.InNamespace(c.Namespace))...)
	return list.Items
}

// WithID lists the ReplicaSets that carry a sandbox's ID.
func (c *Cluster) WithID(ctx context.Context, id string) []appsv1.ReplicaSet {
	return c.ReplicaSets(ctx, client.MatchingFields{byID: id})
}

// Members lists a pool's members, reserved ones too.
func (c *Cluster) Members(ctx context.Context, pool string) []appsv1.ReplicaSet {
	return c.ReplicaSets(ctx, client.MatchingFields{byPool: pool})
}

func (c *Cluster) pods(ctx context.Context, namespace, index, key string) []corev1.Pod {
	var list corev1.PodList
	_ = c.Cache.List(ctx, &list, client.InNamespace(namespace), client.MatchingFields{index: key})
	return list.Items
}

// PoolPods lists the pods that say they are of a pool, terminating ones too.
func (c *Cluster) PoolPods(ctx context.Context, pool string) []corev1.Pod {
	return c.pods(ctx, c.Namespace, byPool, pool)
}

// Pods lists a ReplicaSet's pods that are neither terminating nor ended.
func (c *Cluster) Pods(ctx context.Context, rs *appsv1.ReplicaSet) (live []*corev1.Pod) {
	pods := c.pods(ctx, rs.Namespace, byOwner, string(rs.UID))
	for i := range pods {
		if pod := &pods[i]; pod.DeletionTimestamp == nil && pod.Status.Phase != corev1.PodFailed && pod.Status.Phase != corev1.PodSucceeded {
			live = append(live, pod)
		}
	}
	return live
}
