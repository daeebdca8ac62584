package client

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/rest"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

// Namespace reaches the sandboxes and the checkpoints of one namespace. It needs no right in the server's.
type Namespace struct {
	Name   string
	client rest.Interface
}

// OpenNamespace returns the target's namespace.
func OpenNamespace(target Target) (*Namespace, error) {
	client, name, err := connect(target)
	if err != nil {
		return nil, fmt.Errorf("reading the kubeconfig: %w", err)
	}
	return &Namespace{Name: name, client: client}, nil
}

// Checkpoints lists the namespace's checkpoints, the newest first.
func (n *Namespace) Checkpoints(ctx context.Context) ([]apis.Checkpoint, error) {
	var handles corev1.ConfigMapList
	request := n.client.Get().Namespace(n.Name).Resource(configMaps).Param("labelSelector", apis.LabelCheckpointHandle)
	if err := request.Do(ctx).Into(&handles); err != nil {
		return nil, fmt.Errorf("listing the checkpoints of namespace %s: %w", n.Name, err)
	}
	checkpoints := []apis.Checkpoint{}
	for i := range handles.Items {
		if checkpoint, isHandle := n.readHandle(&handles.Items[i]); isHandle {
			checkpoints = append(checkpoints, checkpoint)
		}
	}
	slices.SortFunc(checkpoints, func(a, b apis.Checkpoint) int {
		return cmp.Or(b.Taken.Compare(a.Taken), strings.Compare(a.Name, b.Name))
	})
	return checkpoints, nil
}

// readHandle does not take a copy of a handle, under another name or from another namespace, for a checkpoint.
func (n *Namespace) readHandle(handle *corev1.ConfigMap) (checkpoint apis.Checkpoint, isHandle bool) {
	err := json.Unmarshal([]byte(handle.Data[apis.KeyCheckpoint]), &checkpoint)
	isInPlace := checkpoint.Owner.Namespace == n.Name && handle.Name == apis.CheckpointHandleName(checkpoint.Name)
	return checkpoint, err == nil && isInPlace
}

// DeleteCheckpoint deletes a checkpoint by its name or its ID.
func (n *Namespace) DeleteCheckpoint(ctx context.Context, nameOrID string) error {
	checkpoints, err := n.Checkpoints(ctx)
	if err != nil {
		return err
	}
	index := slices.IndexFunc(checkpoints, func(c apis.Checkpoint) bool { return c.Name == nameOrID })
	if index < 0 {
		index = slices.IndexFunc(checkpoints, func(c apis.Checkpoint) bool { return c.ID == nameOrID })
	}
	if index < 0 {
		const format = "namespace %s has no checkpoint %s; list them with 'helm sandbox checkpoint list -n %[1]s'"
		return fmt.Errorf(format, n.Name, finding.Quote(nameOrID))
	}
	handle := apis.CheckpointHandleName(checkpoints[index].Name)
	err = n.client.Delete().Namespace(n.Name).Resource(configMaps).Name(handle).Do(ctx).Error()
	if err != nil && !apierrors.IsNotFound(err) {
		return fmt.Errorf("deleting ConfigMap %s/%s: %w", n.Name, handle, err)
	}
	return nil
}
