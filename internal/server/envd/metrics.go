package envd

import (
	"context"
	"net/http"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
)

// ReadMetrics asks the daemon in a pod what its container uses now.
func ReadMetrics(ctx context.Context, pod *corev1.Pod, token string) (apis.EnvdMetrics, error) {
	conn := connect(addressOf(pod))
	defer conn.close()
	header := http.Header{}
	header.Set(apis.EnvdTokenHeader, token)
	var metrics apis.EnvdMetrics
	err := conn.send(ctx, http.MethodGet, apis.EnvdMetricsPath, header, nil, &metrics)
	return metrics, err
}
