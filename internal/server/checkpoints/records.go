package checkpoints

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/metadata"
	"k8s.io/client-go/tools/cache"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/quota"
)

// The names of the indexes.
const (
	byOwner = "owner"
	byLayer = "layer"
)

func ownerHash(owner Owner) string {
	return manifest.Hash(map[string]string{"team": owner.Team, "namespace": owner.Namespace})
}

func checkpointRecordName(owner Owner, name string) string {
	return apis.ServerName + "-checkpoint-" + ownerHash(owner) + "-" + name
}

func layerRecordName(digest string) string {
	return apis.ServerName + "-layer-" + strings.TrimPrefix(digest, "sha256:")
}

// recordOf reads the record in a ConfigMap's metadata.
func recordOf[T apis.Checkpoint | apis.StoredLayer](object metav1.Object) T {
	var record T
	_ = json.Unmarshal([]byte(object.GetAnnotations()[apis.AnnotationRecord]), &record) // Only the server writes it.
	return record
}

// unusedSince reads the mark on a layer's ConfigMap, and reports whether it has one.
func unusedSince(object metav1.Object) (time.Time, bool) {
	return apis.ParseTime(object.GetAnnotations()[apis.AnnotationUnusedSince])
}

// records caches the metadata of the ConfigMaps, and tells the ledger what each team's layers take.
type records struct {
	checkpoints cache.SharedIndexInformer
	layers      cache.SharedIndexInformer
	meter       *quota.Meter
}

func newRecords(client metadata.ResourceInterface, ledger *quota.Ledger) (*records, error) {
	r := &records{
		checkpoints: newInformer(client, apis.LabelCheckpointID, cache.Indexers{
			byOwner: indexBy(func(c apis.Checkpoint) string { return ownerHash(c.Owner) }),
			byLayer: indexBy(func(c apis.Checkpoint) string { return c.Layer.Digest }),
		}),
		layers: newInformer(client, apis.LabelLayer, cache.Indexers{
			byOwner: indexBy(func(l apis.StoredLayer) string { return ownerHash(l.Owner) }),
		}),
	}
	handler, err := r.layers.AddEventHandler(cache.ResourceEventHandlerFuncs{
		AddFunc:    r.count,
		UpdateFunc: func(_, object any) { r.count(object) },
		DeleteFunc: r.forget,
	})
	if err != nil {
		return nil, err
	}
	r.meter = ledger.Meter(handler.HasSynced)
	return r, errors.Join(r.checkpoints.SetTransform(trim), r.layers.SetTransform(trim))
}

func newInformer(client metadata.ResourceInterface, label string, indexers cache.Indexers) cache.SharedIndexInformer {
	source := &cache.ListWatch{
		ListWithContextFunc: func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
			options.LabelSelector = label
			return client.List(ctx, options)
		},
		WatchFuncWithContext: func(ctx context.Context, options metav1.ListOptions) (watch.Interface, error) {
			options.LabelSelector = label
			return client.Watch(ctx, options)
		},
	}
	return cache.NewSharedIndexInformer(source, &metav1.PartialObjectMetadata{}, 0, indexers)
}

func trim(object any) (any, error) {
	if meta, ok := object.(metav1.Object); ok {
		meta.SetManagedFields(nil)
	}
	return object, nil
}

func indexBy[T apis.Checkpoint | apis.StoredLayer](keyOf func(T) string) cache.IndexFunc {
	return func(object any) ([]string, error) {
		meta, ok := object.(metav1.Object)
		if !ok {
			return nil, nil
		}
		return []string{keyOf(recordOf[T](meta))}, nil
	}
}

// NeedLeaderElection is false, because every replica stores layers.
func (*records) NeedLeaderElection() bool { return false }

// Start fills the caches until the context ends.
func (r *records) Start(ctx context.Context) error {
	go r.checkpoints.RunWithContext(ctx)
	r.layers.RunWithContext(ctx)
	return nil
}

func (r *records) waitForSync(ctx context.Context) error {
	if !cache.WaitForCacheSync(ctx.Done(), r.checkpoints.HasSynced, r.layers.HasSynced) {
		return context.Cause(ctx)
	}
	return nil
}

// count leaves out a layer that only waits to be deleted.
func (r *records) count(object any) {
	meta, ok := object.(metav1.Object)
	if !ok {
		return
	}
	layer := recordOf[apis.StoredLayer](meta)
	if _, isUnused := unusedSince(meta); isUnused || layer.Owner.Team == "" {
		r.meter.Delete(meta.GetName())
		return
	}
	amounts := team.Amounts{team.CheckpointStorage: layer.Size}
	r.meter.Set(meta.GetName(), quota.Holding{Team: layer.Owner.Team, Key: layer.Digest, Amounts: amounts})
}

func (r *records) forget(object any) {
	if name, err := cache.DeletionHandlingObjectToName(object); err == nil {
		r.meter.Delete(name.Name)
	}
}

// lookUp returns the objects that an index has under a key.
func lookUp(informer cache.SharedIndexInformer, index, key string) []metav1.Object {
	found, _ := informer.GetIndexer().ByIndex(index, key) // It fails only for an index that does not exist.
	objects := make([]metav1.Object, 0, len(found))
	for _, object := range found {
		if meta, ok := object.(metav1.Object); ok {
			objects = append(objects, meta)
		}
	}
	return objects
}

// named returns a cached object, or nil.
func named(informer cache.SharedIndexInformer, name cache.ObjectName) metav1.Object {
	object, _, _ := informer.GetStore().GetByKey(name.String()) // A cache in memory never fails.
	meta, _ := object.(metav1.Object)
	return meta
}

// hasCheckpoint reports whether a checkpoint holds a layer.
func (r *records) hasCheckpoint(digest string) bool {
	return len(lookUp(r.checkpoints, byLayer, digest)) > 0
}
