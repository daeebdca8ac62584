package kube

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/tools/remotecommand"
	"k8s.io/streaming/pkg/httpstream"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// lingering is how long a startupCmd may go on after its port has opened, before it is taken for the server itself.
const lingering = 2 * time.Second

// RunStartup runs a startup's command in a pod, and returns once the pod serves.
func (c *Cluster) RunStartup(ctx context.Context, pod *corev1.Pod, startup apis.Startup, env map[string]string) error {
	ctx, cancel := context.WithTimeout(ctx, startup.Timeout)
	defer cancel()
	var ended chan error
	if startup.Command != "" {
		ended = make(chan error, 1)
		go func() { ended <- c.exec(ctx, pod, sandbox.StartupScript(startup, env)) }()
	}
	// A port that was open before the command ran shows nothing of it.
	wasOpen := startup.Port == 0 || answers(ctx, pod, startup.Port)
	var opened time.Time
	tick := time.NewTicker(5 * time.Millisecond)
	defer tick.Stop()
	for {
		if opened.IsZero() && (wasOpen || answers(ctx, pod, startup.Port)) {
			opened = time.Now()
		}
		if !opened.IsZero() && (ended == nil || !wasOpen && time.Since(opened) > lingering) {
			return nil
		}
		select {
		case err := <-ended:
			if ended = nil; err != nil {
				return fmt.Errorf("startupCmd failed: %w%s", err, c.lastWords(ctx, pod))
			}
		case <-ctx.Done():
			if opened.IsZero() {
				return fmt.Errorf("port %d did not accept connections within %s", startup.Port, startup.Timeout)
			}
			return fmt.Errorf("startupCmd did not end within %s", startup.Timeout)
		case <-tick.C:
			if latest := c.Pod(ctx, pod); latest == nil || latest.DeletionTimestamp != nil {
				return errors.New("the pod was deleted")
			}
		}
	}
}

func answers(ctx context.Context, pod *corev1.Pod, port int) bool {
	if pod.Status.PodIP == "" {
		return false
	}
	conn, err := (&net.Dialer{Timeout: time.Second}).DialContext(ctx, "tcp", net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(port)))
	return err == nil && conn.Close() == nil
}

// exec sends the script on stdin, which unlike a command line stays out of the audit log.
func (c *Cluster) exec(ctx context.Context, pod *corev1.Pod, script string) error {
	url := c.CoreV1().RESTClient().Post().Namespace(pod.Namespace).Resource("pods").Name(pod.Name).SubResource("exec").
		VersionedParams(&corev1.PodExecOptions{Container: manifest.MainOf(&pod.Spec).Name, Command: []string{"sh"}, Stdin: true, Stdout: true}, scheme.ParameterCodec).URL()
	websocket, errWebSocket := remotecommand.NewWebSocketExecutor(c.Config, http.MethodGet, url.String())
	spdy, errSPDY := remotecommand.NewSPDYExecutor(c.Config, http.MethodPost, url)
	if err := errors.Join(errWebSocket, errSPDY); err != nil {
		return err
	}
	executor, err := remotecommand.NewFallbackExecutor(websocket, spdy, httpstream.IsUpgradeFailure)
	if err != nil {
		return err
	}
	return executor.StreamWithContext(ctx, remotecommand.StreamOptions{Stdin: strings.NewReader(script), Stdout: io.Discard})
}

// lastWords returns the end of the container's log, which goes when the pod does.
func (c *Cluster) lastWords(ctx context.Context, pod *corev1.Pod) string {
	options := &corev1.PodLogOptions{Container: manifest.MainOf(&pod.Spec).Name, TailLines: new(int64(3)), LimitBytes: new(int64(300))}
	text, err := c.CoreV1().Pods(pod.Namespace).GetLogs(pod.Name, options).DoRaw(ctx)
	if err != nil || len(text) == 0 {
		return ""
	}
	return "; its log ends: " + strings.Join(strings.Fields(string(text)), " ")
}
