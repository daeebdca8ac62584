package kube

import (
	"context"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// WatchNodes makes the cache hold the nodes. It must be called before the cache starts.
func (c *Cluster) WatchNodes(ctx context.Context) error {
	_, err := c.Cache.GetInformer(ctx, &corev1.Node{})
	return err
}

// Node returns the node of the given name, or nil.
func (c *Cluster) Node(ctx context.Context, name string) *corev1.Node {
	node := &corev1.Node{}
	if err := c.Cache.Get(ctx, client.ObjectKey{Name: name}, node); err != nil {
		return nil
	}
	return node
}

// Nodes lists the nodes.
func (c *Cluster) Nodes(ctx context.Context) []corev1.Node {
	var list corev1.NodeList
	_ = c.Cache.List(ctx, &list)
	return list.Items
}

// leavingTaints mark a node that is cordoned, or that Cluster Autoscaler or Karpenter is about to remove.
var leavingTaints = []string{corev1.TaintNodeUnschedulable, "ToBeDeletedByClusterAutoscaler", "karpenter.sh/disrupted"}

// IsLeaving reports whether a node, which may be nil, is being emptied. That is not so for a pod that would be put
// there all the same.
func IsLeaving(node *corev1.Node, podTemplate *corev1.PodSpec) bool {
	if node == nil || podTemplate.NodeName != "" {
		return false
	}
	return slices.ContainsFunc(node.Spec.Taints, func(taint corev1.Taint) bool {
		return !slices.ContainsFunc(podTemplate.Tolerations, func(toleration corev1.Toleration) bool {
			isOfEffect := toleration.Effect == "" || toleration.Effect == taint.Effect
			return isOfEffect && (toleration.Key == "" || toleration.Key == taint.Key)
		})
	})
}

// trimNode keeps a node's labels and addresses, the CPU and memory that it has for pods, and its leavingTaints.
func trimNode(node *corev1.Node) {
	var taints []corev1.Taint
	for _, key := range leavingTaints {
		// A cordon gets its taint from a controller, and so a moment later.
		isCordon := key == corev1.TaintNodeUnschedulable && node.Spec.Unschedulable
		if isCordon || slices.ContainsFunc(node.Spec.Taints, func(taint corev1.Taint) bool { return taint.Key == key }) {
			taints = append(taints, corev1.Taint{Key: key, Effect: corev1.TaintEffectNoSchedule})
		}
	}
	addresses := slices.DeleteFunc(node.Status.Addresses, func(address corev1.NodeAddress) bool {
		return address.Type != corev1.NodeInternalIP
	})
	*node = corev1.Node{
		Spec:       corev1.NodeSpec{Taints: taints, PodCIDRs: node.Spec.PodCIDRs},
		ObjectMeta: metav1.ObjectMeta{Name: node.Name, ResourceVersion: node.ResourceVersion, Labels: node.Labels},
		Status:     corev1.NodeStatus{Allocatable: cpuAndMemory(node.Status.Allocatable), Addresses: addresses},
	}
}

// FitsOn reports whether a node could hold this size, if nothing else ran there.
func (s Size) FitsOn(node *corev1.Node) bool {
	return isAtMost(s.Requests, node.Status.Allocatable)
}

// DescribeAmounts returns CPU and memory as words for a message.
func DescribeAmounts(amounts corev1.ResourceList) string {
	return amounts.Cpu().String() + " CPU and " + amounts.Memory().String() + " of memory"
}
