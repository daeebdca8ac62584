// Package kube reads sandboxes, members and their pods from a cache, and writes them to the API server.
package kube

import (
	"context"
	"errors"
	"slices"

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

// Cluster is the server's access to Kubernetes.
//
// The objects that it reads from the cache are shared and trimmed, so never change one or send it back whole.
// Those reads fail only before the cache has started, and then they find nothing.
type Cluster struct {
	kubernetes.Interface
	Config *rest.Config
	Cache  cache.Cache
	Events events.EventRecorder
	// Namespace is where pools and the API's sandboxes live by default.
	Namespace string
	// PoolNamespaces are the further namespaces in which they may live.
	PoolNamespaces []string
}

// Namespaces returns every namespace in which pools and the API's sandboxes may live, the default one first.
func (c *Cluster) Namespaces() []string {
	return append([]string{c.Namespace}, c.PoolNamespaces...)
}

// HasNamespace reports whether a namespace is one of Namespaces.
func (c *Cluster) HasNamespace(name string) bool {
	return name == c.Namespace || slices.Contains(c.PoolNamespaces, name)
}

// The names of the cache's indexes.
const (
	byPool     = "pool"
	byOwner    = "owner"
	byID       = "id"
	byPublicID = "public-id"
)

// Index adds the cache's indexes. It must be called before the cache starts.
func (c *Cluster) Index(ctx context.Context) error {
	return errors.Join(
		c.Cache.IndexField(ctx, &appsv1.ReplicaSet{}, byPool, indexBy(c.PoolOf)),
		c.Cache.IndexField(ctx, &appsv1.ReplicaSet{}, byID, indexBy(idOf)),
		c.Cache.IndexField(ctx, &appsv1.ReplicaSet{}, byPublicID, indexBy(publicIDOf)),
		c.Cache.IndexField(ctx, &appsv1.ReplicaSet{}, bySandboxName, indexBy(NameOf)),
		c.Cache.IndexField(ctx, &appsv1.ReplicaSet{}, bySandboxTeam, indexBy(sandboxTeamOf)),
		c.Cache.IndexField(ctx, &corev1.Pod{}, byPool, indexBy(c.PoolOf)),
		c.Cache.IndexField(ctx, &corev1.Pod{}, byOwner, indexBy(controllerUIDOf)),
	)
}

// indexBy indexes each object under its key, and leaves out those whose key is empty.
func indexBy(keyOf func(client.Object) string) client.IndexerFunc {
	return func(object client.Object) []string {
		if key := keyOf(object); key != "" {
			return []string{key}
		}
		return nil
	}
}

func idOf(object client.Object) string { return object.GetLabels()[apis.LabelID] }

func publicIDOf(object client.Object) string { return object.GetAnnotations()[apis.AnnotationPublicID] }

func controllerUIDOf(object client.Object) string {
	if owner := metav1.GetControllerOfNoCopy(object); owner != nil {
		return string(owner.UID)
	}
	return ""
}

// ReplicaSet returns the ReplicaSet of the given name, or nil.
func (c *Cluster) ReplicaSet(ctx context.Context, namespace, name string) *appsv1.ReplicaSet {
	rs := &appsv1.ReplicaSet{}
	if err := c.Cache.Get(ctx, client.ObjectKey{Namespace: namespace, Name: name}, rs); err != nil {
		return nil
	}
	return rs
}

// WatchNamespaces makes the cache hold the namespaces. It must be called before the cache starts.
func (c *Cluster) WatchNamespaces(ctx context.Context) error {
	_, err := c.Cache.GetInformer(ctx, &corev1.Namespace{})
	return err
}

// NamespaceLabels returns a namespace's labels, or nil if the cache does not show it.
func (c *Cluster) NamespaceLabels(ctx context.Context, name string) map[string]string {
	namespace := &corev1.Namespace{}
	if err := c.Cache.Get(ctx, client.ObjectKey{Name: name}, namespace); err != nil {
		return nil
	}
	return namespace.Labels
}

// Pod returns the latest state of a pod, or nil if it is gone.
func (c *Cluster) Pod(ctx context.Context, known *corev1.Pod) *corev1.Pod {
	pod := &corev1.Pod{}
	err := c.Cache.Get(ctx, client.ObjectKeyFromObject(known), pod)
	if err != nil || pod.UID != known.UID {
		return nil
	}
	return pod
}

// ReplicaSets lists the ReplicaSets in the cluster's Namespaces.
func (c *Cluster) ReplicaSets(ctx context.Context, options ...client.ListOption) []appsv1.ReplicaSet {
	var list appsv1.ReplicaSetList
	_ = c.Cache.List(ctx, &list, options...)
	return slices.DeleteFunc(list.Items, func(rs appsv1.ReplicaSet) bool { return !c.HasNamespace(rs.Namespace) })
}

// WithID lists the ReplicaSets that carry a sandbox's ID.
func (c *Cluster) WithID(ctx context.Context, id string) []appsv1.ReplicaSet {
	return c.ReplicaSets(ctx, client.MatchingFields{byID: id})
}

// WithPublicID lists the ReplicaSets that carry a sandbox's public ID.
func (c *Cluster) WithPublicID(ctx context.Context, id string) []appsv1.ReplicaSet {
	return c.ReplicaSets(ctx, client.MatchingFields{byPublicID: id})
}

// Members lists a pool's members, including the reserved ones.
func (c *Cluster) Members(ctx context.Context, pool string) []appsv1.ReplicaSet {
	var list appsv1.ReplicaSetList
	_ = c.Cache.List(ctx, &list, client.MatchingFields{byPool: pool})
	return list.Items
}

// PoolKeys lists the pool of each member, so a key may come many times.
func (c *Cluster) PoolKeys(ctx context.Context) []string {
	var list appsv1.ReplicaSetList
	_ = c.Cache.List(ctx, &list, client.MatchingLabels{apis.LabelPool: "true"})
	var keys []string
	for i := range list.Items {
		if key := c.PoolOf(&list.Items[i]); key != "" {
			keys = append(keys, key)
		}
	}
	return keys
}

// PoolPods lists the pods that are marked as a pool's, including the terminating ones.
func (c *Cluster) PoolPods(ctx context.Context, pool string) []corev1.Pod {
	return c.listPods(ctx, metav1.NamespaceAll, byPool, pool)
}

// Pods lists those of a ReplicaSet's pods that are not terminating and have not ended.
func (c *Cluster) Pods(ctx context.Context, rs *appsv1.ReplicaSet) []*corev1.Pod {
	pods := c.listPods(ctx, rs.Namespace, byOwner, string(rs.UID))
	var active []*corev1.Pod
	for i := range pods {
		if IsActive(&pods[i]) {
			active = append(active, &pods[i])
		}
	}
	return active
}

// AllPods is Pods with those that are terminating or have ended.
func (c *Cluster) AllPods(ctx context.Context, rs *appsv1.ReplicaSet) []*corev1.Pod {
	pods := c.listPods(ctx, rs.Namespace, byOwner, string(rs.UID))
	all := make([]*corev1.Pod, len(pods))
	for i := range pods {
		all[i] = &pods[i]
	}
	return all
}

func (c *Cluster) listPods(ctx context.Context, namespace, index, key string) []corev1.Pod {
	var list corev1.PodList
	_ = c.Cache.List(ctx, &list, client.InNamespace(namespace), client.MatchingFields{index: key})
	return list.Items
}
