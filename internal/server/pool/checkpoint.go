package pool

import (
	"context"
	"errors"
	"fmt"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/kube"
)

// checkpointRecheck is how soon a pool notices that its checkpoint was deleted, or taken again under the same name.
const checkpointRecheck = 30 * time.Second

var errOtherFiles = errors.New("the pool's members have the files of another checkpoint")

// checkSuits says why a ready member cannot become a sandbox with some files, which may be nil.
func (m member) checkSuits(files *apis.Files) error {
	// A layer holds the changes to an image, so it cannot be laid over another layer.
	own, isPinned := apis.FilesOf(m.Annotations)
	if isPinned && (files == nil || files.Digest != own.Digest) {
		return errOtherFiles
	}
	if files != nil && !isPinned && !kube.RunsBase(m.pod(), files.Base) {
		return fmt.Errorf("no member runs the image %s, on which the files were made", files.Base)
	}
	return nil
}

// origin is what a pool's new members are made from.
type origin struct {
	pool *engine.Pool
	// checkpoint is nil if the pool has none, or if err says why it cannot be read.
	checkpoint *engine.Checkpoint
	err        error
	recheckAt  time.Time
}

// originOf reads the checkpoint of a pool, which may be nil.
func (r *Reconciler) originOf(ctx context.Context, pool *engine.Pool) origin {
	if pool == nil {
		return origin{}
	}
	ref, hasCheckpoint := pool.Checkpoint()
	if !hasCheckpoint {
		return origin{pool: pool}
	}
	checkpoint, err := r.Checkpoints.ForClone(ctx, ref)
	if err != nil {
		return origin{pool: pool, err: err}
	}
	return origin{pool: pool, checkpoint: &checkpoint, recheckAt: time.Now().Add(checkpointRecheck)}
}

// spendOthers marks the idle members whose checkpoint no longer has the name. No request could use them.
func (o origin) spendOthers(members []member) {
	if o.checkpoint == nil && !errors.Is(o.err, checkpoints.ErrNotFound) {
		return
	}
	for i, m := range members {
		files, _ := apis.FilesOf(m.Annotations)
		isCurrent := o.checkpoint != nil && files.Digest == o.checkpoint.Files.Digest
		if !isCurrent && (m.phase == ready || m.phase == starting) {
			members[i].phase = spent
		}
	}
}

func draftMember(pool *engine.Pool, checkpoint *engine.Checkpoint) (*engine.Draft, finding.List) {
	if checkpoint == nil {
		return pool.Member(sandbox.NewID())
	}
	return pool.MemberOf(sandbox.NewID(), *checkpoint)
}
