package checkpoints

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

// Checkpoint is a checkpoint, with the request of the sandbox that it was taken of.
type Checkpoint struct {
	apis.Checkpoint
	// Request has no variables. List leaves it empty.
	Request apis.SandboxData

	// uid is its ConfigMap's.
	uid types.UID
}

func isName(name string) bool { return validation.IsDNS1123Label(name) == nil }

func notFound(owner Owner, name string) error {
	return errorf(ErrNotFound, "%s has no checkpoint %s", owner, finding.Quote(name))
}

// Get returns one of an owner's checkpoints by its name or its ID. It asks the API server, so it sees what another
// replica has just done.
func (s *Store) Get(ctx context.Context, owner Owner, nameOrID string) (*Checkpoint, error) {
	if !s.Enabled() {
		return nil, ErrDisabled
	}
	checkpoint, err := s.find(ctx, owner, nameOrID)
	if err != nil {
		return nil, err
	}
	if checkpoint == nil || s.hasLostHandle(ctx, checkpoint.Checkpoint) {
		return nil, notFound(owner, nameOrID)
	}
	return checkpoint, nil
}

// find returns nil if there is no such record.
func (s *Store) find(ctx context.Context, owner Owner, nameOrID string) (*Checkpoint, error) {
	if !isName(nameOrID) {
		return nil, nil
	}
	record, err := s.configMaps.Get(ctx, checkpointRecordName(owner, nameOrID), metav1.GetOptions{})
	if err == nil {
		return readCheckpoint(record, owner)
	}
	if !apierrors.IsNotFound(err) {
		return nil, fmt.Errorf("reading the checkpoint: %w", err)
	}
	if !sandbox.IsID(nameOrID) {
		return nil, nil
	}
	selector := labels.Set{apis.LabelCheckpointOwner: ownerHash(owner), apis.LabelCheckpointID: nameOrID}
	list, err := s.configMaps.List(ctx, metav1.ListOptions{LabelSelector: selector.String()})
	if err != nil {
		return nil, fmt.Errorf("reading the checkpoint: %w", err)
	}
	if len(list.Items) == 0 {
		return nil, nil
	}
	return readCheckpoint(&list.Items[0], owner)
}

func readCheckpoint(record *corev1.ConfigMap, owner Owner) (*Checkpoint, error) {
	checkpoint := &Checkpoint{Checkpoint: recordOf[apis.Checkpoint](record), uid: record.UID}
	if checkpoint.Owner != owner {
		return nil, nil
	}
	if err := json.Unmarshal([]byte(record.Data[apis.KeyCheckpointRequest]), &checkpoint.Request); err != nil {
		return nil, fmt.Errorf("reading ConfigMap %s: %w", record.Name, err)
	}
	return checkpoint, nil
}

// List returns an owner's checkpoints, the newest first. With no registry, there are none.
func (s *Store) List(ctx context.Context, owner Owner) ([]*Checkpoint, error) {
	if !s.Enabled() {
		return nil, nil
	}
	selector := labels.Set{apis.LabelCheckpointOwner: ownerHash(owner)}
	list, err := s.metadata.List(ctx, metav1.ListOptions{LabelSelector: selector.String()})
	if err != nil {
		return nil, fmt.Errorf("listing the checkpoints: %w", err)
	}
	var found []*Checkpoint
	for i := range list.Items {
		record := recordOf[apis.Checkpoint](&list.Items[i])
		if record.Owner == owner && !s.hasLostHandle(ctx, record) {
			found = append(found, &Checkpoint{Checkpoint: record})
		}
	}
	slices.SortFunc(found, func(a, b *Checkpoint) int {
		return cmp.Or(b.Taken.Compare(a.Taken), strings.Compare(a.Name, b.Name))
	})
	return found, nil
}

// Bases returns the image on which each checkpoint was taken.
func (s *Store) Bases(ctx context.Context) ([]string, error) {
	list, err := s.metadata.List(ctx, metav1.ListOptions{LabelSelector: apis.LabelCheckpointID})
	if err != nil {
		return nil, fmt.Errorf("listing the checkpoints: %w", err)
	}
	bases := make([]string, len(list.Items))
	for i := range list.Items {
		bases[i] = recordOf[apis.Checkpoint](&list.Items[i]).Layer.Base
	}
	return bases, nil
}

// Delete removes one of a team's checkpoints, by its name or its ID. Sandboxes that started from it keep its layer.
// A namespace's checkpoint is deleted through its handle instead.
func (s *Store) Delete(ctx context.Context, owner Owner, nameOrID string) error {
	checkpoint, err := s.Get(ctx, owner, nameOrID)
	if errors.Is(err, ErrDisabled) {
		return notFound(owner, nameOrID)
	}
	if err != nil {
		return err
	}
	err = s.deleteRecord(ctx, checkpointRecordName(owner, checkpoint.Name), checkpoint.uid)
	if isGone(err) {
		return notFound(owner, nameOrID)
	}
	return err
}

func (s *Store) deleteRecord(ctx context.Context, name string, uid types.UID) error {
	return s.configMaps.Delete(ctx, name, metav1.DeleteOptions{Preconditions: &metav1.Preconditions{UID: &uid}})
}

// isGone reports whether a delete came too late. The conflict is with a newer object of that name.
func isGone(err error) bool { return apierrors.IsNotFound(err) || apierrors.IsConflict(err) }
