// Package fence sees for itself that a pod's NetworkPolicy is in force. It lets a new pod past its fence container, and
// switches a running pod to another policy.
//
// Every policy admits the server by TCP, and by UDP on one port of its own. So a datagram to any other port must be
// lost, and one to that port shows which policy holds.
package fence

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podstatus"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/netpol"
)

const (
	// DefaultPatience is how long a network plugin may take to put a policy in force.
	DefaultPatience = 15 * time.Second
	// impatience divides that on a node where the last wait was in vain.
	impatience = 8

	knockTimeout = time.Second
	// A knock sends several datagrams, so that the loss of one is not taken for a closed fence, and gives them a start.
	knockDatagrams = 3
	knockLead      = 10 * time.Millisecond
)

var knocker = &http.Client{
	Transport:     &http.Transport{DisableKeepAlives: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Checker keeps no state that matters, so every replica may have one.
type Checker struct {
	Cluster  *kube.Cluster
	Policies *netpol.Reconciler
	Patience time.Duration

	// openNodes holds the names of the nodes on which the last wait was in vain.
	openNodes sync.Map
}

func (c *Checker) patienceFor(pod *corev1.Pod) time.Duration {
	if _, wasOpen := c.openNodes.Load(pod.Spec.NodeName); wasOpen {
		return c.Patience / impatience
	}
	return c.Patience
}

func (c *Checker) remember(pod *corev1.Pod, isEnforced bool) {
	if isEnforced {
		c.openNodes.Delete(pod.Spec.NodeName)
	} else {
		c.openNodes.Store(pod.Spec.NodeName, true)
	}
}

// IsWaiting reports whether a pod is at its fence.
func IsWaiting(pod *corev1.Pod) bool {
	fence := podstatus.Fence(pod)
	return kube.IsActive(pod) && pod.Status.PodIP != "" && fence.Name != "" && fence.State.Terminated == nil
}

// Knock tries once to let a pod past its fence, and reports whether the fence has ended.
func (c *Checker) Knock(ctx context.Context, pod *corev1.Pod) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, knockTimeout)
	defer cancel()
	address := net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(apis.FencePort))
	state, err := knock(ctx, address, apis.Knock{PodUID: string(pod.UID), Patience: c.patienceFor(pod)})
	if err != nil {
		return false, fmt.Errorf("checking the network of pod %s: %w", pod.Name, err)
	}
	hasEnded := state == apis.FenceClosed || state == apis.FenceGaveUp
	if hasEnded {
		c.remember(pod, state == apis.FenceClosed)
	}
	return hasEnded, nil
}

func knock(ctx context.Context, address string, body apis.Knock) (apis.FenceState, error) {
	// The fence must be listening before the datagrams go, or their loss would prove nothing.
	conn, err := (&net.Dialer{}).DialContext(ctx, "tcp", address)
	if err != nil {
		return "", err
	}
	_ = conn.Close() // Nothing was written.
	for range knockDatagrams {
		if err := sendDatagram(ctx, address); err != nil {
			return "", err
		}
	}
	time.Sleep(knockLead)
	request, err := http.NewRequestWithContext(
		ctx,
		http.MethodPost,
		"http://"+address,
		bytes.NewReader(manifest.JSON(body)),
	)
	if err != nil {
		return "", err
	}
	response, err := knocker.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	return apis.FenceState(response.Header.Get(apis.FenceStateHeader)), nil
}

// sendDatagram uses a new socket each time, because a firewall goes on admitting a flow that it has once seen.
func sendDatagram(ctx context.Context, address string) error {
	conn, err := (&net.Dialer{}).DialContext(ctx, "udp", address)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.Write([]byte{0})
	return err
}
