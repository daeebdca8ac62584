package kube

import (
	"context"
	"errors"

	appsv1 "k8s.io/api/apps/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// EachReplicaSet reads a list from the API server a page at a time, and visits each ReplicaSet once. If the list's
// version expires meanwhile, the remaining pages come from a later one.
func (c *Cluster) EachReplicaSet(
	ctx context.Context, namespace string, options metav1.ListOptions, visit func(*appsv1.ReplicaSet),
) error {
	for {
		page, err := c.AppsV1().ReplicaSets(namespace).List(ctx, options)
		if token := tokenAfterExpiry(err); token != "" && token != options.Continue {
			options.Continue = token
			continue
		}
		if err != nil {
			return err
		}
		for i := range page.Items {
			visit(&page.Items[i])
		}
		if page.Continue == "" {
			return nil
		}
		options.Continue = page.Continue
	}
}

// tokenAfterExpiry returns the token with which the API server offers to go on with an expired list, or "".
func tokenAfterExpiry(err error) string {
	if status, ok := errors.AsType[*apierrors.StatusError](err); ok && apierrors.IsResourceExpired(err) {
		return status.ErrStatus.Continue
	}
	return ""
}
