package checkpoints

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/go-logr/logr"
	appsv1 "k8s.io/api/apps/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/registry"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/kube"
)

// giveUpAfter is how long the deletion of a layer is tried, so that a registry that is gone leaves no records.
const giveUpAfter = 7 * 24 * time.Hour

// collector deletes each layer that no checkpoint and no ReplicaSet refers to. It marks the layer first, which frees
// its quota, and deletes it a grace period later. A reference that arrives meanwhile takes the mark off.
type collector struct {
	*Store
	// wasUsed holds the names of the layers that this leader has seen in use, which are no longer in flight.
	wasUsed sync.Map
}

// layerOf returns the digest of the layer that a sandbox or a member refers to, if any.
func layerOf(rs client.Object) []string {
	files, hasFiles := apis.FilesOf(rs.GetAnnotations())
	if !hasFiles || !kube.IsSandbox(rs) && !kube.IsMember(rs) {
		return nil
	}
	return []string{files.Digest}
}

// Reconcile marks, unmarks or deletes one layer.
func (c *collector) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	if err := c.records.waitForSync(ctx); err != nil {
		return reconcile.Result{}, err
	}
	record := named(c.records.layers, cache.ObjectName(request.NamespacedName))
	if record == nil {
		c.wasUsed.Delete(request.Name)
		return reconcile.Result{}, nil
	}
	isUsed, err := c.isUsed(ctx, recordOf[apis.StoredLayer](record).Digest)
	if err != nil {
		return reconcile.Result{}, err
	}
	since, isMarked := unusedSince(record)
	switch {
	case isUsed:
		c.wasUsed.Store(request.Name, true)
		if isMarked {
			return reconcile.Result{}, c.mark(ctx, record, nil)
		}
		return reconcile.Result{}, nil
	case !isMarked:
		return c.markUnlessInFlight(ctx, record)
	case time.Since(since) < c.Grace:
		return reconcile.Result{RequeueAfter: c.Grace - time.Since(since)}, nil
	}
	return c.delete(ctx, record, time.Since(since) > giveUpAfter)
}

func (c *collector) isUsed(ctx context.Context, digest string) (bool, error) {
	var users appsv1.ReplicaSetList
	err := c.Cluster.Cache.List(ctx, &users, client.MatchingFields{byLayer: digest}, client.Limit(1))
	return len(users.Items) > 0 || c.records.hasCheckpoint(digest), err
}

// markUnlessInFlight leaves a new layer time for its manifest and its first reference.
func (c *collector) markUnlessInFlight(ctx context.Context, record metav1.Object) (reconcile.Result, error) {
	_, wasUsed := c.wasUsed.Load(record.GetName())
	left := time.Until(record.GetCreationTimestamp().Add(min(writeTimeout, c.Grace)))
	if !wasUsed && left > 0 {
		return reconcile.Result{RequeueAfter: left}, nil
	}
	return reconcile.Result{}, c.mark(ctx, record, new(apis.FormatTime(time.Now())))
}

// mark sets AnnotationUnusedSince, or removes it for nil.
func (c *collector) mark(ctx context.Context, record metav1.Object, since *string) error {
	annotations := manifest.Object{apis.AnnotationUnusedSince: since}
	patch := manifest.JSON(manifest.Object{"metadata": manifest.Object{"annotations": annotations}})
	_, err := c.metadata.Patch(ctx, record.GetName(), types.MergePatchType, patch, metav1.PatchOptions{})
	return client.IgnoreNotFound(err)
}

func (c *collector) delete(ctx context.Context, record metav1.Object, isLastTry bool) (reconcile.Result, error) {
	started := time.Now()
	stored := recordOf[apis.StoredLayer](record)
	isNeeded, err := c.isNeededBySource(ctx, stored)
	if err != nil {
		return reconcile.Result{}, err
	}
	if isNeeded {
		return reconcile.Result{RequeueAfter: c.Grace}, nil
	}
	entry := audit.Entry{
		Action:  audit.DeleteLayer,
		Team:    stored.Owner.Team,
		Object:  stored.Repository + "@" + stored.Manifest,
		Started: started,
	}
	entry.Err = c.deleteFromRegistry(ctx, stored)
	if entry.Err != nil {
		if !isLastTry && registry.StatusOf(entry.Err) != http.StatusMethodNotAllowed {
			logr.FromContextOrDiscard(ctx).Error(entry.Err, "could not delete a layer", "after", c.Grace.String())
			return reconcile.Result{RequeueAfter: c.Grace}, nil
		}
		entry.Detail = "it stays in the registry"
	}
	if err := c.deleteRecord(ctx, record.GetName(), record.GetUID()); err != nil {
		return reconcile.Result{}, client.IgnoreNotFound(err)
	}
	audit.Log(ctx, entry)
	return reconcile.Result{}, nil
}

// isNeededBySource asks the API server about the sandbox that a layer was taken of. A stored sandbox has no other copy
// of its files, so a cache that lags, or that no longer watches its namespace, must not decide.
func (c *collector) isNeededBySource(ctx context.Context, stored apis.StoredLayer) (bool, error) {
	rs, err := c.Cluster.AppsV1().ReplicaSets(stored.Namespace).Get(ctx, stored.Sandbox, metav1.GetOptions{})
	if apierrors.IsForbidden(err) {
		return !c.isNamespaceGone(ctx, stored.Namespace), nil
	}
	if err != nil {
		return false, client.IgnoreNotFound(err)
	}
	digests := layerOf(rs)
	return len(digests) > 0 && digests[0] == stored.Digest, nil
}
