package harness

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/tools/cache"

	"helm-sandbox/internal/apis"
)

// The simulated node stands in for a scheduler and a kubelet, which need root. It reports each pod that has no gate
// as running and ready at 127.0.0.1, and carries out resizes and deletions. It runs no container, so it has no exec
// and no logs. It leaves a build's pod alone, for the test to give it a status. A pod that should have a daemon gets
// one, at an address of its own (see node_daemons.go).
const (
	// NodeName is the simulated node's.
	NodeName = "node"
	// AbsentImage can never be pulled.
	AbsentImage = "registry.invalid/absent:1"
	// SlowRegistryImage is pulled at the second try, a few seconds after the first.
	SlowRegistryImage = "registry.invalid/slow:1"
	// IgnoresResizes is the annotation of a pod whose runtime keeps its first size, and does not say so.
	IgnoresResizes = "example.com/ignores-resizes"
	// NodeCPU is the most that a container can be resized to.
	NodeCPU = "8"
)

type node struct {
	*Cluster

	isCordoned atomic.Bool

	mu      sync.Mutex
	daemons map[types.UID]*podDaemon
}

func (n *node) run(ctx context.Context) {
	syncPod := func(object any) {
		if pod, ok := object.(*corev1.Pod); ok {
			// After a conflict, the newer pod's event follows. The resync repeats anything else.
			_ = n.syncPod(ctx, pod)
		}
	}
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: cache.NewListWatchFromClient(n.CoreV1().RESTClient(), "pods", "", fields.Everything()),
		ObjectType:    &corev1.Pod{},
		ResyncPeriod:  5 * time.Second,
		Handler: cache.ResourceEventHandlerFuncs{
			AddFunc:    syncPod,
			UpdateFunc: func(_, object any) { syncPod(object) },
			DeleteFunc: func(object any) {
				if pod, ok := object.(*corev1.Pod); ok {
					n.removeDaemon(pod.UID)
				}
			},
		},
	})
	informer.RunWithContext(ctx)
}

func (n *node) syncPod(ctx context.Context, pod *corev1.Pod) error {
	pods := n.CoreV1().Pods(pod.Namespace)
	switch {
	case pod.DeletionTimestamp != nil:
		return n.terminate(ctx, pod)
	case len(pod.Spec.SchedulingGates) > 0 || pod.Labels[apis.LabelBuild] != "":
		return nil
	case pod.Spec.NodeName == "" && n.isCordoned.Load():
		return n.refuseToSchedule(ctx, pod)
	case pod.Spec.NodeName == "":
		return pods.Bind(ctx, &corev1.Binding{
			ObjectMeta: metav1.ObjectMeta{Name: pod.Name, UID: pod.UID},
			Target:     corev1.ObjectReference{Kind: "Node", Name: NodeName},
		}, metav1.CreateOptions{})
	case pod.Spec.Containers[0].Image == SlowRegistryImage && time.Since(pod.CreationTimestamp.Time) < firstPullTime:
		return n.failPull(ctx, pod)
	}
	daemon, err := n.daemonOf(ctx, pod)
	if err != nil {
		return err
	}
	if err := n.mountKeys(ctx, pod, daemon); err != nil {
		return err
	}
	updated := pod.DeepCopy()
	if updated.Status.PodIP == "" {
		startPod(updated, daemon)
	} else if pod.Annotations[IgnoresResizes] == "" {
		resizePod(updated)
	}
	if equality.Semantic.DeepEqual(pod.Status, updated.Status) {
		return nil
	}
	_, err = pods.UpdateStatus(ctx, updated, metav1.UpdateOptions{})
	return err
}

// ImageID is what the node reports for an image: its own digest if it names one, and otherwise a hash of its name.
func ImageID(image string) string {
	name, digest, isPinned := strings.Cut(image, "@")
	if !isPinned {
		digest = fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(image)))
	}
	if colon := strings.LastIndex(name, ":"); colon > strings.LastIndex(name, "/") {
		name = name[:colon]
	}
	return name + "@" + digest
}

func startPod(pod *corev1.Pod, daemon *podDaemon) {
	pod.Status.PodIP = "127.0.0.1"
	if daemon != nil {
		pod.Status.PodIP = daemon.ip
	}
	pod.Status.Phase = corev1.PodRunning
	pod.Status.ContainerStatuses = nil
	for _, container := range pod.Spec.InitContainers {
		status := corev1.ContainerStatus{Name: container.Name, Image: container.Image}
		status.State.Terminated = &corev1.ContainerStateTerminated{Reason: "Completed"}
		pod.Status.InitContainerStatuses = append(pod.Status.InitContainerStatuses, status)
	}
	ready := corev1.ConditionTrue
	for _, container := range pod.Spec.Containers {
		status := corev1.ContainerStatus{Name: container.Name, Image: container.Image}
		if container.Image == AbsentImage {
			status.State.Waiting = &corev1.ContainerStateWaiting{Reason: "ErrImagePull", Message: "not found"}
			pod.Status.Phase = corev1.PodPending
			ready = corev1.ConditionFalse
		} else {
			status.State.Running = &corev1.ContainerStateRunning{StartedAt: metav1.Now()}
			status.ContainerID = "simulated://" + strings.ReplaceAll(string(pod.UID), "-", "") + container.Name
			status.ImageID = ImageID(container.Image)
			status.Ready = true
			status.Started = new(true)
			status.Resources = container.Resources.DeepCopy()
		}
		pod.Status.ContainerStatuses = append(pod.Status.ContainerStatuses, status)
	}
	pod.Status.Conditions = append(pod.Status.Conditions,
		corev1.PodCondition{Type: corev1.PodReady, Status: ready, LastTransitionTime: metav1.Now()})
}

// resizePod answers as a kubelet does: a size that fits is applied, and one that does not is left pending.
func resizePod(pod *corev1.Pod) {
	conditions := pod.Status.Conditions[:0]
	for _, condition := range pod.Status.Conditions {
		if condition.Type != corev1.PodResizePending {
			conditions = append(conditions, condition)
		}
	}
	for i, container := range pod.Spec.Containers {
		status := &pod.Status.ContainerStatuses[i]
		if status.Resources == nil || equality.Semantic.DeepEqual(*status.Resources, container.Resources) {
			continue
		}
		if container.Resources.Requests.Cpu().Cmp(resource.MustParse(NodeCPU)) <= 0 {
			status.Resources = container.Resources.DeepCopy()
			continue
		}
		conditions = append(conditions, corev1.PodCondition{
			Type:    corev1.PodResizePending,
			Status:  corev1.ConditionTrue,
			Reason:  corev1.PodReasonInfeasible,
			Message: "the node has too little CPU",
		})
	}
	pod.Status.Conditions = conditions
}
