package kube

import (
	"context"
	"io"
	"net/http"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/tools/remotecommand"
	"k8s.io/streaming/pkg/httpstream"

	"helm-sandbox/internal/core/manifest"
)

// Exec runs a shell script in a pod's sandbox container. It sends the script on stdin, because a command line
// would show in the API server's audit log.
func (c *Cluster) Exec(ctx context.Context, pod *corev1.Pod, script string) error {
	options := &corev1.PodExecOptions{
		Container: manifest.TypedMainContainer(&pod.Spec).Name,
		Command:   []string{"sh"},
		Stdin:     true,
		Stdout:    true,
	}
	url := c.CoreV1().RESTClient().Post().
		Namespace(pod.Namespace).
		Resource("pods").
		Name(pod.Name).
		SubResource("exec").
		VersionedParams(options, scheme.ParameterCodec).
		URL()
	websocket, err := remotecommand.NewWebSocketExecutor(c.Config, http.MethodGet, url.String())
	if err != nil {
		return err
	}
	spdy, err := remotecommand.NewSPDYExecutor(c.Config, http.MethodPost, url)
	if err != nil {
		return err
	}
	executor, err := remotecommand.NewFallbackExecutor(websocket, spdy, httpstream.IsUpgradeFailure)
	if err != nil {
		return err
	}
	streams := remotecommand.StreamOptions{Stdin: strings.NewReader(script), Stdout: io.Discard}
	return executor.StreamWithContext(ctx, streams)
}

// logTail returns the end of the sandbox container's log as the suffix of an error, because the log is lost when
// the pod is deleted. It returns "" if there is no log.
func (c *Cluster) logTail(ctx context.Context, pod *corev1.Pod) string {
	const (
		maxLines int64 = 3
		maxBytes int64 = 300
	)
	options := &corev1.PodLogOptions{
		Container:  manifest.TypedMainContainer(&pod.Spec).Name,
		TailLines:  new(maxLines),
		LimitBytes: new(maxBytes),
	}
	text, err := c.CoreV1().Pods(pod.Namespace).GetLogs(pod.Name, options).DoRaw(ctx)
	if err != nil || len(text) == 0 {
		return ""
	}
	return "; its log ends: " + strings.Join(strings.Fields(string(text)), " ")
}
