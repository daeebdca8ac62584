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
	streams := remotecommand.StreamOptions{Stdin: strings.NewReader(script), Stdout: io.Discard}
	return c.exec(ctx, pod, []string{"sh"}, streams)
}

// Output runs a command in a pod's sandbox container, and returns the start of what it prints.
func (c *Cluster) Output(ctx context.Context, pod *corev1.Pod, command ...string) (string, error) {
	const maxBytes = 1 << 10
	output, input := io.Pipe()
	defer output.Close()
	go func() { input.CloseWithError(c.exec(ctx, pod, command, remotecommand.StreamOptions{Stdout: input})) }()
	text, err := io.ReadAll(io.LimitReader(output, maxBytes))
	return string(text), err
}

func (c *Cluster) exec(
	ctx context.Context,
	pod *corev1.Pod,
	command []string,
	streams remotecommand.StreamOptions,
) error {
	options := &corev1.PodExecOptions{
		Container: manifest.TypedMainContainer(&pod.Spec).Name,
		Command:   command,
		Stdin:     streams.Stdin != nil,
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
	return executor.StreamWithContext(ctx, streams)
}

// logTail returns the end of the sandbox container's log as the suffix of an error, because the log is lost when
// the pod is deleted. It returns "" if there is no log.
func (c *Cluster) logTail(ctx context.Context, pod *corev1.Pod) string {
	const maxLines, maxBytes = 3, 300
	text := c.LogTail(ctx, pod, maxLines, maxBytes, false)
	if text == "" {
		return ""
	}
	return "; its log ends: " + strings.Join(strings.Fields(text), " ")
}

// LogTail returns the last lines of the sandbox container's log, or of the one before its last restart, or "".
func (c *Cluster) LogTail(ctx context.Context, pod *corev1.Pod, maxLines, maxBytes int64, previous bool) string {
	options := &corev1.PodLogOptions{
		Container:  manifest.TypedMainContainer(&pod.Spec).Name,
		TailLines:  &maxLines,
		LimitBytes: &maxBytes,
		Previous:   previous,
	}
	text, err := c.CoreV1().Pods(pod.Namespace).GetLogs(pod.Name, options).DoRaw(ctx)
	if err != nil {
		return ""
	}
	return string(text)
}
