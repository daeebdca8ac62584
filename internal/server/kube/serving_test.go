package kube

import (
	"net"
	"net/http"
	"net/http/httptest"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"helm-sandbox/internal/apis"
)

// justStarted has a container that runs, and that the kubelet has not probed yet.
func justStarted() *corev1.Pod {
	running := corev1.ContainerState{Running: &corev1.ContainerStateRunning{}}
	return &corev1.Pod{
		Spec: corev1.PodSpec{Containers: []corev1.Container{{Name: "sandbox"}}},
		Status: corev1.PodStatus{
			PodIP:             "127.0.0.1",
			Conditions:        []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionFalse}},
			ContainerStatuses: []corev1.ContainerStatus{{Name: "sandbox", ContainerID: "first", State: running}},
		},
	}
}

func TestOnlyASimplePodWhoseProbesPassIsFoundServing(t *testing.T) {
	routes := http.NewServeMux()
	routes.HandleFunc("/ready", func(http.ResponseWriter, *http.Request) {})
	routes.Handle("/moved", http.RedirectHandler("/ready", http.StatusFound))
	server := httptest.NewServer(routes)
	defer server.Close()
	address, _ := server.Listener.Addr().(*net.TCPAddr)
	port := intstr.FromInt(address.Port)

	type parts struct {
		*corev1.Pod
		startup, readiness *corev1.Probe
	}
	for name, change := range map[string]func(parts){
		"":                  func(parts) {},
		"a closed port":     func(p parts) { p.startup.TCPSocket.Port = intstr.FromInt(0) },
		"a named port":      func(p parts) { p.startup.TCPSocket.Port = intstr.FromString("http") },
		"a delay":           func(p parts) { p.startup.InitialDelaySeconds = 1 },
		"a command":         func(p parts) { p.startup.ProbeHandler = corev1.ProbeHandler{Exec: &corev1.ExecAction{}} },
		"a failure":         func(p parts) { p.readiness.HTTPGet.Path = "/absent" },
		"a redirect":        func(p parts) { p.readiness.HTTPGet.Path = "/moved" },
		"another host":      func(p parts) { p.readiness.HTTPGet.Host = "localhost" },
		"a second program":  func(p parts) { p.Spec.Containers = append(p.Spec.Containers, corev1.Container{}) },
		"a sidecar":         func(p parts) { p.Status.InitContainerStatuses = p.Status.ContainerStatuses },
		"the node's ports":  func(p parts) { p.Spec.HostNetwork = true },
		"a readiness gate":  func(p parts) { p.Spec.ReadinessGates = make([]corev1.PodReadinessGate, 1) },
		"a stopped program": func(p parts) { p.Status.ContainerStatuses[0].State.Running = nil },
	} {
		p := parts{Pod: justStarted(), startup: &corev1.Probe{}, readiness: &corev1.Probe{}}
		p.startup.TCPSocket = &corev1.TCPSocketAction{Port: port}
		p.readiness.HTTPGet = &corev1.HTTPGetAction{Port: port, Path: "/ready"}
		p.Spec.Containers[0].StartupProbe = p.startup
		p.Spec.Containers[0].ReadinessProbe = p.readiness
		change(p)
		if got := serves(t.Context(), p.Pod, &p.Spec); got != (name == "") {
			t.Errorf("with %q, it serves: %v", name, got)
		}
	}
}

func TestAMarkHoldsOnlyUntilTheKubeletKnowsBetter(t *testing.T) {
	for name, change := range map[string]func(*corev1.Pod){
		"":                        func(*corev1.Pod) {},
		"a restart":               func(pod *corev1.Pod) { pod.Status.ContainerStatuses[0].ContainerID = "second" },
		"an exit":                 func(pod *corev1.Pod) { pod.Status.ContainerStatuses[0].State.Running = nil },
		"a later failure to pass": func(pod *corev1.Pod) { pod.Status.Conditions[0].LastTransitionTime = metav1.Now() },
		"a delete":                func(pod *corev1.Pod) { pod.DeletionTimestamp = new(metav1.Now()) },
	} {
		pod := justStarted()
		pod.Annotations = map[string]string{apis.AnnotationServing: servingMark(pod)}
		if change(pod); IsReady(pod) != (name == "") {
			t.Errorf("after %q, it is ready: %v", name, IsReady(pod))
		}
	}
}
