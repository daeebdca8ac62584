package sandboxes

import (
	"context"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// karpenterLabel is on each node of Karpenter, which makes a node to fit whatever pod waits.
const karpenterLabel = "karpenter.sh/nodepool"

// checkNodeSizes refuses a size that the request has chosen and no node could hold. A template's own size is an admin's
// choice, and waits for an autoscaler.
func (s *Service) checkNodeSizes(ctx context.Context, draft *engine.Draft) error {
	asked := draft.Request.Resources
	if s.WaitForLargerNodes || (asked.CPU == "" && asked.Memory == "") {
		return nil
	}
	return checkFit(manifest.TypedPodSpec(draft.Object), s.Cluster.Nodes(ctx))
}

// checkFit returns an error if a pod is too large for every node that it selects. If it selects none, an autoscaler may
// yet start the first, whose size is not known.
func checkFit(spec *corev1.PodSpec, nodes []corev1.Node) error {
	size := kube.SizeOf(spec)
	selector := nodeaffinity.GetRequiredNodeAffinity(&corev1.Pod{Spec: *spec})
	var largest corev1.ResourceList
	for i := range nodes {
		node := &nodes[i]
		// The API server refuses a selector that cannot be read.
		if isSelected, _ := selector.Match(node); !isSelected {
			continue
		}
		if size.FitsOn(node) || node.Labels[karpenterLabel] != "" {
			return nil
		}
		if largest == nil || isLarger(node.Status.Allocatable, largest) {
			largest = node.Status.Allocatable
		}
	}
	if largest == nil {
		return nil
	}
	const format = "the sandbox asks for %s, and fits no node: the largest node has %s"
	return finding.Errorf("no-node-fits", format, kube.DescribeAmounts(size.Requests), kube.DescribeAmounts(largest)).
		Hintf("ask for less; if the cluster adds larger nodes on demand, an admin can set api.waitForLargerNodes").
		List().Err()
}

// isLarger compares by CPU, and then by memory.
func isLarger(a, b corev1.ResourceList) bool {
	if order := a.Cpu().Cmp(*b.Cpu()); order != 0 {
		return order > 0
	}
	return a.Memory().Cmp(*b.Memory()) > 0
}
