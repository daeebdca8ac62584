package checkpoints

import (
	"context"
	"errors"
	"io"
	"sync/atomic"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/team"
)

const (
	// maxCheckpoints is how many one owner may have.
	maxCheckpoints = 1000
	// maxUnusedLayers is how many layers of one owner may be in their grace at once.
	maxUnusedLayers = 20000
	// deleteLag is how long a refusal waits for the caches to show a delete that its caller has just made.
	deleteLag = time.Second
)

// quotaOf returns an owner's checkpointStorage, and whether it has one. A namespace has that of every team.
func (s *Store) quotaOf(owner Owner) (limit int64, isLimited bool) {
	name := owner.Team
	if name == "" {
		name = team.Everyone
	}
	limit, isLimited = s.QuotaOf(name)[team.CheckpointStorage]
	return limit, isLimited
}

// usage is what an owner's layers take, as the cache shows them.
type usage struct {
	used int64
	// unused and unusedLayers count those that are in their grace.
	unused       int64
	unusedLayers int
}

func (s *Store) usageOf(owner Owner) usage {
	var u usage
	for _, object := range lookUp(s.records.layers, byOwner, ownerHash(owner)) {
		since, isUnused := unusedSince(object)
		if !isUnused {
			u.used += recordOf[apis.StoredLayer](object).Size
		} else if time.Since(since) < s.Grace {
			u.unused += recordOf[apis.StoredLayer](object).Size
			u.unusedLayers++
		}
	}
	return u
}

// room decides how large one new layer may be.
type room struct {
	store *Store
	owner Owner
	// replaced is the size of a layer that the new one will make unused.
	replaced int64
}

// roomToReplace is the room for a layer that will take the place of a sandbox's present one.
func (s *Store) roomToReplace(rs *appsv1.ReplicaSet) room {
	r := room{store: s, owner: OwnerOf(rs)}
	files, hasFiles := apis.FilesOf(rs.Annotations)
	if hasFiles && files.Checkpoint == "" && !s.records.hasCheckpoint(files.Digest) {
		r.replaced = files.Size
	}
	return r
}

// checkTurnover bounds the layers that are in their grace, which the quota does not count.
func (r room) checkTurnover() error {
	limit, isLimited := r.store.quotaOf(r.owner)
	u := r.store.usageOf(r.owner)
	if u.unusedLayers < maxUnusedLayers && (!isLimited || u.unused <= max(limit, r.store.MaxSize)) {
		return nil
	}
	const format = "%s has deleted or replaced %s of checkpoints within %s, which is too much; try again later"
	return errorf(ErrLimit, format, r.owner, team.CheckpointStorage.Format(u.unused), r.store.Grace)
}

// grow returns the size that the layer may reach, or an error if that is less than it has.
func (r room) grow(ctx context.Context, size int64) (allowed int64, err error) {
	if size > r.store.MaxSize {
		const format = "the sandbox's changed files take more than %s when compressed; " +
			"delete some, or ask an admin to raise checkpoints.maxSize"
		return 0, errorf(ErrTooLarge, format, team.CheckpointStorage.Format(r.store.MaxSize))
	}
	limit, isLimited := r.store.quotaOf(r.owner)
	if !isLimited {
		return r.store.MaxSize, nil
	}
	var used int64
	fits := func(context.Context) (bool, error) {
		used = r.store.usageOf(r.owner).used
		allowed = max(limit-used, 0) + r.replaced
		return size <= allowed, nil
	}
	if wait.PollUntilContextTimeout(ctx, deleteLag/10, deleteLag, true, fits) != nil {
		return 0, r.quotaError(used, size-r.replaced, limit)
	}
	return min(allowed, r.store.MaxSize), nil
}

func (r room) quotaError(used, asked, limit int64) error {
	const resource = team.CheckpointStorage
	if r.owner.Team != "" {
		return &team.QuotaError{Team: r.owner.Team, Resource: resource, Used: used, Asked: asked, Limit: limit}
	}
	const format = "the quota %s of %s is exceeded: it uses %s of %s, and the checkpoint needs at least %s more; " +
		"delete some checkpoints, or ask an admin to raise the quota"
	return errorf(ErrLimit, format,
		resource, r.owner, resource.Format(used), resource.Format(limit), resource.Format(asked))
}

// reserve sets a whole layer's part of the quota aside, since other uploads may have grown into the same room. Call
// release if its ConfigMap is not written.
func (r room) reserve(ctx context.Context, layer apis.Layer) (release func(), err error) {
	if r.owner.Team == "" {
		_, err = r.grow(ctx, layer.Size)
		return func() {}, err
	}
	growth := team.Amounts{team.CheckpointStorage: layer.Size - r.replaced}
	return r.store.Ledger.Reserve(ctx, r.owner.Team, layer.Digest, growth)
}

// boundedReader ends a stream that outgrows its room.
type boundedReader struct {
	source io.Reader
	grow   func(size int64) (allowed int64, err error)
	// progress is called after each read.
	progress func()

	size, allowed int64
	// failure is why the stream ended early. It tells a fault of the source from one of the registry.
	failure atomic.Pointer[error]
}

func (r *boundedReader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	r.progress()
	r.size += int64(n)
	if r.size > r.allowed {
		var refusal error
		if r.allowed, refusal = r.grow(r.size); refusal != nil {
			n, err = 0, refusal
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		r.failure.CompareAndSwap(nil, &err)
	}
	return n, err
}
