package kubecheck

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/core/finding"
)

var headerName = format{validation.IsHTTPHeaderName, "use letters, digits and '-'"}

func (c *checker) probes(path finding.Path, container *corev1.Container) {
	if probe := container.ReadinessProbe; probe != nil {
		if probe.TerminationGracePeriodSeconds != nil {
			c.forbidden(path.Child("readinessProbe", "terminationGracePeriodSeconds"), "in a readiness probe")
		}
		c.probe(path.Child("readinessProbe"), probe)
	}
	c.restartingProbe(path.Child("livenessProbe"), container.LivenessProbe)
	c.restartingProbe(path.Child("startupProbe"), container.StartupProbe)
}

// restartingProbe checks a probe whose failure restarts the container.
func (c *checker) restartingProbe(path finding.Path, probe *corev1.Probe) {
	if probe == nil {
		return
	}
	// Zero stands for the default, which is 1.
	if probe.SuccessThreshold != 0 && probe.SuccessThreshold != 1 {
		c.refuse(path.Child("successThreshold"), "must be 1 in this kind of probe", "set it to 1, or remove it")
	}
	if probe.TerminationGracePeriodSeconds != nil {
		c.atLeast(path.Child("terminationGracePeriodSeconds"), *probe.TerminationGracePeriodSeconds, 1)
	}
	c.probe(path, probe)
}

func (c *checker) probe(path finding.Path, probe *corev1.Probe) {
	c.exactlyOne(path, choices{
		"exec":      probe.Exec != nil,
		"httpGet":   probe.HTTPGet != nil,
		"tcpSocket": probe.TCPSocket != nil,
		"grpc":      probe.GRPC != nil,
	})
	c.actions(path, probe.Exec, probe.HTTPGet, probe.TCPSocket)
	if probe.GRPC != nil {
		c.portNumber(path.Child("grpc", "port"), probe.GRPC.Port)
	}
	c.atLeast(path.Child("initialDelaySeconds"), int64(probe.InitialDelaySeconds), 0)
	c.atLeast(path.Child("timeoutSeconds"), int64(probe.TimeoutSeconds), 0)
	c.atLeast(path.Child("periodSeconds"), int64(probe.PeriodSeconds), 0)
	c.atLeast(path.Child("successThreshold"), int64(probe.SuccessThreshold), 0)
	c.atLeast(path.Child("failureThreshold"), int64(probe.FailureThreshold), 0)
}

func (c *checker) lifecycle(path finding.Path, lifecycle *corev1.Lifecycle, spec *corev1.PodSpec) {
	if lifecycle == nil {
		return
	}
	gracePeriod := int64(corev1.DefaultTerminationGracePeriodSeconds)
	if spec.TerminationGracePeriodSeconds != nil {
		gracePeriod = *spec.TerminationGracePeriodSeconds
	}
	c.hook(path.Child("postStart"), lifecycle.PostStart, gracePeriod)
	c.hook(path.Child("preStop"), lifecycle.PreStop, gracePeriod)
}

func (c *checker) hook(path finding.Path, hook *corev1.LifecycleHandler, gracePeriod int64) {
	if hook == nil {
		return
	}
	c.exactlyOne(path, choices{
		"exec":      hook.Exec != nil,
		"httpGet":   hook.HTTPGet != nil,
		"tcpSocket": hook.TCPSocket != nil,
		"sleep":     hook.Sleep != nil,
	})
	c.actions(path, hook.Exec, hook.HTTPGet, hook.TCPSocket)
	if hook.Sleep == nil {
		return
	}
	c.atLeast(path.Child("sleep", "seconds"), hook.Sleep.Seconds, 0)
	if hook.Sleep.Seconds > gracePeriod {
		c.refuse(path.Child("sleep", "seconds"), "is longer than the pod's terminationGracePeriodSeconds",
			fmt.Sprintf("lower it to %d, or raise the grace period", gracePeriod))
	}
}

// actions checks the actions that probes and hooks have in common.
func (c *checker) actions(
	path finding.Path, exec *corev1.ExecAction, get *corev1.HTTPGetAction, socket *corev1.TCPSocketAction,
) {
	if exec != nil && len(exec.Command) == 0 {
		c.missing(path.Child("exec", "command"))
	}
	if get != nil {
		c.portNumberOrName(path.Child("httpGet", "port"), get.Port)
		for i, header := range get.HTTPHeaders {
			c.text(item(path.Child("httpGet", "httpHeaders"), i).Child("name"), header.Name, headerName)
		}
	}
	if socket != nil {
		c.portNumberOrName(path.Child("tcpSocket", "port"), socket.Port)
	}
}
