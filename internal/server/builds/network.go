package builds

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podstatus"
	"helm-sandbox/internal/server/fence"
)

// This file holds a build's steps to build.network. The stages share one pod, and the first and the last must reach
// registries. So the pod is under the NetworkPolicy only from its fence until the steps have ended.

// addFence puts a fence before a pod's steps, and shows them the way to the egress proxy if they need it.
func (s *Service) addFence(pod *corev1.PodSpec) error {
	if s.Network == nil {
		return nil
	}
	index := slices.IndexFunc(pod.InitContainers, func(c corev1.Container) bool { return c.Name == stepsStage })
	steps := &pod.InitContainers[index]
	if s.Network.HasDomainRules() {
		proxy, err := s.Fence.Policies.Egress.Proxy()
		if err != nil {
			return err
		}
		steps.Env = append(steps.Env, podUIDVariable(apis.EgressPasswordVariable))
		for _, pair := range apis.ProxyVariables(proxy.Address, "$("+apis.EgressPasswordVariable+")") {
			steps.Env = append(steps.Env, corev1.EnvVar{Name: pair[0], Value: pair[1]})
		}
	}
	gate := s.trustedStage(apis.FenceContainerName, steps.Resources)
	gate.Command = []string{"/sandbox-init", "fence"}
	if s.Library.Store.Current().RequiresNetworkPolicy() {
		gate.Command = append(gate.Command, apis.FenceRequireFlag)
	}
	gate.Env = []corev1.EnvVar{podUIDVariable(apis.InitPodUIDVariable)}
	gate.VolumeMounts = nil
	pod.InitContainers = slices.Insert(pod.InitContainers, index, gate)
	return nil
}

func podUIDVariable(name string) corev1.EnvVar {
	uid := &corev1.ObjectFieldSelector{FieldPath: "metadata.uid"}
	return corev1.EnvVar{Name: name, ValueFrom: &corev1.EnvVarSource{FieldRef: uid}}
}

// syncNetwork closes a pod's network when it has come to its fence, and opens it when its steps have ended.
func (s *Service) syncNetwork(ctx context.Context, pod *corev1.Pod) error {
	isClosed := pod.Labels[apis.LabelNetwork] != ""
	if isClosed && haveStepsEnded(pod) {
		return s.setNetworkLabel(ctx, pod, nil)
	}
	if !fence.IsWaiting(pod) || podstatus.Fence(pod).State.Running == nil || s.Network == nil {
		return nil
	}
	if !isClosed {
		label, err := s.Fence.Policies.EnsureForBuilds(ctx)
		if err != nil {
			return err
		}
		if err := s.setNetworkLabel(ctx, pod, &label); err != nil {
			return err
		}
	}
	if _, err := s.Fence.Knock(ctx, pod); err != nil {
		logr.FromContextOrDiscard(ctx).V(1).Info("will knock again", "error", err.Error())
	}
	return nil
}

func haveStepsEnded(pod *corev1.Pod) bool {
	return slices.ContainsFunc(pod.Status.InitContainerStatuses, func(stage corev1.ContainerStatus) bool {
		return stage.Name == stepsStage && stage.State.Terminated != nil
	})
}

// setNetworkLabel removes the label if the value is nil.
func (s *Service) setNetworkLabel(ctx context.Context, pod *corev1.Pod, value *string) error {
	patch := manifest.Object{"metadata": manifest.Object{"labels": map[string]*string{apis.LabelNetwork: value}}}
	if _, err := s.Cluster.PatchPod(ctx, pod, patch); err != nil {
		return fmt.Errorf("switching the network of pod %s: %w", pod.Name, err)
	}
	return nil
}
