package pool

import (
	"context"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// operation is one step of a JSON patch.
type operation struct {
	Op    string `json:"op"`
	Path  string `json:"path"`
	Value any    `json:"value"`
}

func annotation(key string) string {
	return "/metadata/annotations/" + strings.ReplaceAll(key, "/", "~1")
}

func test(key, value string) operation { return operation{"test", annotation(key), value} }

func setClaim(c apis.Claim) operation {
	return operation{"replace", annotation(apis.AnnotationClaim), string(manifest.JSON(c))}
}

// swap is a compare-and-swap on what the tests name. A resource version would also fail on each
// write of the member's status.
func (c *Claimer) swap(ctx context.Context, m member, operations ...operation) (*appsv1.ReplicaSet, error) {
	patch := manifest.JSON(append([]operation{{"test", "/metadata/uid", m.UID}}, operations...))
	return kube.RetryTransient(ctx, func() (*appsv1.ReplicaSet, error) {
		return c.Cluster.AppsV1().ReplicaSets(m.Namespace).Patch(ctx, m.Name, types.JSONPatchType, patch, metav1.PatchOptions{})
	})
}
