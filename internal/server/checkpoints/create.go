package checkpoints

import (
	"cmp"
	"context"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
)

// Create takes a checkpoint of a sandbox, with its volume claims, for OwnerOf the sandbox. With no name, it is named
// after its ID. For a stored sandbox the pod is nil, and the checkpoint shares the layer of its pause.
func (s *Store) Create(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod, name string) (*Checkpoint, error) {
	if err := s.check(ctx, rs); err != nil {
		return nil, err
	}
	checkpoint, err := describe(rs, name)
	if err != nil {
		return nil, err
	}
	if err := s.checkNew(ctx, checkpoint.Checkpoint); err != nil {
		return nil, err
	}
	files, err := s.filesOf(ctx, rs, pod)
	if err != nil {
		return nil, err
	}
	checkpoint.Layer = files.Layer
	checkpoint.Taken = files.Taken
	if err := s.record(ctx, checkpoint); err != nil {
		return nil, err
	}
	return checkpoint, nil
}

// describe returns a new checkpoint that lacks only its layer and its time.
func describe(rs *appsv1.ReplicaSet, name string) (*Checkpoint, error) {
	if name != "" && !isName(name) {
		const format = "%s is not a legal name for a checkpoint; use up to 63 lower-case letters, digits and hyphens"
		return nil, errorf(ErrInvalid, format, finding.Quote(name))
	}
	data, err := sandbox.FromData(rs.Annotations[apis.AnnotationData])
	if err != nil {
		return nil, err
	}
	request := data.SandboxData
	request.EnvVars = nil
	id := sandbox.NewID()
	return &Checkpoint{
		Checkpoint: apis.Checkpoint{
			Name:      cmp.Or(name, id),
			ID:        id,
			Owner:     OwnerOf(rs),
			Sandbox:   kube.NameOf(rs),
			SandboxID: request.ID,
			Template:  request.Template,
			Source:    rs.Annotations[apis.AnnotationSource],
		},
		Request: request,
	}, nil
}

// checkNew refuses a checkpoint before its sandbox is stopped for it.
func (s *Store) checkNew(ctx context.Context, checkpoint apis.Checkpoint) error {
	owner := checkpoint.Owner
	existing, err := s.find(ctx, owner, checkpoint.Name)
	if err != nil {
		return err
	}
	if existing != nil && !s.deleteIfLost(ctx, existing.Checkpoint, existing.uid) {
		return nameTaken(checkpoint)
	}
	others := lookUp(s.records.checkpoints, byOwner, ownerHash(owner))
	count := len(others)
	// What a namespace's users have deleted since the leader last looked must not count against them.
	if _, isLimited := s.quotaOf(owner); owner.Team == "" && (isLimited || count >= maxCheckpoints) {
		for _, other := range others {
			if s.deleteIfLost(ctx, recordOf[apis.Checkpoint](other), other.GetUID()) {
				count--
			}
		}
	}
	if count >= maxCheckpoints {
		return errorf(ErrLimit, "%s has %d checkpoints, which is the limit; delete some", owner, maxCheckpoints)
	}
	return nil
}

func nameTaken(checkpoint apis.Checkpoint) error {
	const format = "%s has a checkpoint %s already; delete it, or choose another name"
	return errorf(ErrExists, format, checkpoint.Owner, finding.Quote(checkpoint.Name))
}

func (s *Store) filesOf(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) (apis.Files, error) {
	if pod != nil {
		return s.save(ctx, subject{rs: rs, pod: pod, withClaims: true}, room{store: s, owner: OwnerOf(rs)})
	}
	files, hasFiles := apis.FilesOf(rs.Annotations)
	if !hasFiles || apis.PauseOf(rs.Annotations).Phase != apis.PhaseStored {
		return apis.Files{}, errorf(ErrInvalid, "sandbox %s has neither a pod nor stored files", kube.NameOf(rs))
	}
	if len(apis.PrerequisitesOf(rs.Annotations).VolumeClaims) > 0 {
		const format = "sandbox %s is stored, and its stored files lack those of its volume claims; resume it first"
		return apis.Files{}, errorf(ErrInvalid, format, kube.NameOf(rs))
	}
	// They are the sandbox's files now, however long ago it was paused.
	files.Taken = time.Now().UTC()
	return files, nil
}

// record outlasts its caller, so that a handle is not left without its record.
func (s *Store) record(ctx context.Context, checkpoint *Checkpoint) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	// A record without a handle counts as deleted, so the handle comes first.
	if err := s.createHandle(ctx, checkpoint.Checkpoint); err != nil {
		return err
	}
	err := s.createRecord(ctx, &corev1.ConfigMap{
		ObjectMeta: metav1.ObjectMeta{
			Name: checkpointRecordName(checkpoint.Owner, checkpoint.Name),
			Labels: map[string]string{
				apis.LabelCheckpointID:    checkpoint.ID,
				apis.LabelCheckpointOwner: ownerHash(checkpoint.Owner),
			},
			Annotations: map[string]string{apis.AnnotationRecord: string(manifest.JSON(checkpoint.Checkpoint))},
		},
		Immutable: new(true),
		Data:      map[string]string{apis.KeyCheckpointRequest: string(manifest.JSON(checkpoint.Request))},
	})
	if apierrors.IsAlreadyExists(err) {
		// An earlier try may have taken effect.
		if found, _ := s.find(ctx, checkpoint.Owner, checkpoint.Name); found != nil && found.ID == checkpoint.ID {
			return nil
		}
		return nameTaken(checkpoint.Checkpoint)
	}
	if err != nil {
		return fmt.Errorf("recording the checkpoint: %w", err)
	}
	return nil
}
