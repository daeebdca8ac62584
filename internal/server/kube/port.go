package kube

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/util/exec"
)

const dialTimeout = time.Second

// meshProxies are the containers that accept a connection to any port of their pod, whether or not anything listens.
var meshProxies = []string{"istio-proxy", "linkerd-proxy"}

// exitNotListening is an exit code that no shell gives for a failure of its own.
const exitNotListening = 42

// isPortOpen reports whether something in a pod listens on a port.
func (c *Cluster) isPortOpen(ctx context.Context, pod *corev1.Pod, port int) bool {
	if hasMeshProxy(pod) {
		err := c.Exec(ctx, pod, listeningScript(port))
		exit, hasExited := errors.AsType[exec.CodeExitError](err)
		if err == nil || hasExited && exit.Code == exitNotListening {
			return err == nil
		}
		// The image may have no shell. A connection is then the best that can be had.
	}
	return acceptsConnection(ctx, pod, port)
}

func hasMeshProxy(pod *corev1.Pod) bool {
	isProxy := func(container corev1.ContainerStatus) bool { return slices.Contains(meshProxies, container.Name) }
	return slices.ContainsFunc(pod.Status.ContainerStatuses, isProxy) ||
		slices.ContainsFunc(pod.Status.InitContainerStatuses, isProxy)
}

// listeningScript looks for a port in the kernel's tables of sockets, where the state 0A means listening.
func listeningScript(port int) string {
	const script = `for table in /proc/net/tcp /proc/net/tcp6; do
	[ -r $table ] || continue
	while read -r slot address peer state rest; do
		case "$address $state" in *":%04X 0A") exit 0 ;; esac
	done <$table
done
exit %d
`
	return fmt.Sprintf(script, port, exitNotListening)
}

func acceptsConnection(ctx context.Context, pod *corev1.Pod, port int) bool {
	if pod.Status.PodIP == "" {
		return false
	}
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(port)))
	if err != nil {
		return false
	}
	return conn.Close() == nil
}
