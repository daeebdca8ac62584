package kube

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/podstatus"
)

// The kubelet probes a container once a second, and may take another to report what it saw. A caller who waits for a
// new pod need not wait for that.

// probeTimeout is short, since the kubelet's verdict must not wait behind a probe that a NetworkPolicy drops.
const probeTimeout = 200 * time.Millisecond

// probeTransport follows no redirect, and uses no proxy.
var probeTransport = &http.Transport{DisableKeepAlives: true}

// MarkIfServing runs the probes of a new pod, and if they pass, marks it so that IsReady holds on every replica. The
// spec is the pod's template. It leaves to the kubelet any pod that is more than one container with simple probes.
func (c *Cluster) MarkIfServing(ctx context.Context, pod *corev1.Pod, spec *corev1.PodSpec) error {
	if IsReady(pod) || !serves(ctx, pod, spec) {
		return nil
	}
	_, err := c.PatchPod(ctx, pod, AnnotationsPatch(map[string]string{apis.AnnotationServing: servingMark(pod)}))
	return err
}

// servingMark changes when the container is replaced, and when the kubelet first finds it ready. From then on, only the
// kubelet's word counts.
func servingMark(pod *corev1.Pod) string {
	return fmt.Sprint(
		MainStatus(pod).ContainerID,
		" ",
		podstatus.Condition(pod, corev1.PodReady).LastTransitionTime.Unix(),
	)
}

func isMarkedAsServing(pod *corev1.Pod) bool {
	mark := pod.Annotations[apis.AnnotationServing]
	return mark != "" && MainStatus(pod).State.Running != nil && mark == servingMark(pod)
}

func serves(ctx context.Context, pod *corev1.Pod, spec *corev1.PodSpec) bool {
	isUnfinished := func(container corev1.ContainerStatus) bool { return container.State.Terminated == nil }
	isAlone := len(pod.Spec.Containers) == 1 && !slices.ContainsFunc(pod.Status.InitContainerStatuses, isUnfinished)
	hasOwnAddress := pod.Status.PodIP != "" && !pod.Spec.HostNetwork
	if !isAlone || !hasOwnAddress || len(spec.ReadinessGates) > 0 || MainStatus(pod).State.Running == nil {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	container := spec.Containers[0]
	return passes(ctx, pod, container.StartupProbe) && passes(ctx, pod, container.ReadinessProbe)
}

func passes(ctx context.Context, pod *corev1.Pod, probe *corev1.Probe) bool {
	switch {
	case probe == nil:
		return true
	case probe.InitialDelaySeconds > 0 || probe.SuccessThreshold > 1:
		return false
	case probe.TCPSocket != nil:
		port := probe.TCPSocket.Port
		return probe.TCPSocket.Host == "" && port.Type == intstr.Int && acceptsConnection(ctx, pod, port.IntValue())
	case probe.HTTPGet != nil:
		return answers(ctx, pod, probe.HTTPGet)
	}
	return false
}

func answers(ctx context.Context, pod *corev1.Pod, get *corev1.HTTPGetAction) bool {
	if get.Host != "" || get.Port.Type != intstr.Int || get.Scheme == corev1.URISchemeHTTPS || len(get.HTTPHeaders) > 0 {
		return false
	}
	url := "http://" + net.JoinHostPort(pod.Status.PodIP, get.Port.String()) + "/" + strings.TrimPrefix(get.Path, "/")
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return false
	}
	response, err := probeTransport.RoundTrip(request)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode >= http.StatusOK && response.StatusCode < http.StatusMultipleChoices
}
