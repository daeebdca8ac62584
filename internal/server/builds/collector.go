package builds

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/go-logr/logr"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/registry"
	"helm-sandbox/internal/server/audit"
)

// giveUpAfter is how long a registry that fails is tried again.
const giveUpAfter = 7 * 24 * time.Hour

// imageIdentifier matches the two ways to name a built image: its digest, and its tag, which is the build's ID.
var imageIdentifier = regexp.MustCompile(`sha256:[0-9a-f]{64}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}`)

// collector deletes what deleted builds have left in the registry, once nothing needs it. It runs on the leader.
type collector struct {
	*Service
	// lastPass spaces the passes, since every change of any template asks for one.
	lastPass time.Time
}

func (s *Service) registerCollector(mgr manager.Manager) error {
	return builder.ControllerManagedBy(mgr).
		Named("leftovers").
		WatchesRawSource(s.Library.Changes()).
		Complete(&collector{Service: s})
}

// Reconcile looks at every record of leftovers.
func (c *collector) Reconcile(ctx context.Context, _ reconcile.Request) (reconcile.Result, error) {
	if wait := c.Grace - time.Since(c.lastPass); wait > 0 {
		return reconcile.Result{RequeueAfter: wait}, nil
	}
	if loaded := c.Library.Ready(nil) == nil; !loaded || c.Registry.Prefix == "" {
		return reconcile.Result{}, nil
	}
	c.lastPass = time.Now()
	records, err := c.configMaps().List(ctx, metav1.ListOptions{LabelSelector: apis.LabelLeftovers})
	if err != nil || len(records.Items) == 0 {
		return reconcile.Result{}, err
	}
	needs, err := c.findNeeds(ctx)
	if err != nil {
		return reconcile.Result{}, err
	}
	for i := range records.Items {
		if err := c.collect(ctx, &records.Items[i], needs); err != nil {
			logr.FromContextOrDiscard(ctx).Error(err, "could not delete what a build left", "record", records.Items[i].Name)
		}
	}
	return reconcile.Result{RequeueAfter: c.Grace}, nil
}

// needs is what must stay in the registry.
type needs struct {
	// builds holds the IDs of the builds that exist.
	builds sets.Set[string]
	// images holds each imageIdentifier in a template, the configuration, a sandbox, a member or a checkpoint.
	images sets.Set[string]
	// uploads holds each team and hash that a build has. A team in uploading may have just been told that it need
	// not send some again.
	uploads   sets.Set[[2]string]
	uploading sets.Set[string]
}

func (n needs) addImagesIn(texts ...string) {
	for _, text := range texts {
		n.images.Insert(imageIdentifier.FindAllString(text, -1)...)
	}
}

func (c *collector) findNeeds(ctx context.Context) (needs, error) {
	n := needs{sets.New[string](), sets.New[string](), sets.New[[2]string](), sets.New[string]()}
	for _, t := range c.Library.Teams() {
		n.addImagesIn(string(t.Record.Entry))
		for _, build := range t.Record.Builds {
			n.builds.Insert(build.ID)
			n.addImagesIn(string(build.Entry))
			for _, hash := range build.Uploads {
				n.uploads.Insert([2]string{t.Record.Team, hash})
			}
			if build.StartedAt.IsZero() && !build.Done() {
				n.uploading.Insert(t.Record.Team)
			}
		}
	}
	for _, text := range c.Library.Store.Current().Data {
		n.addImagesIn(text)
	}
	var replicaSets appsv1.ReplicaSetList
	if err := c.Cluster.Cache.List(ctx, &replicaSets); err != nil {
		return n, err
	}
	for i := range replicaSets.Items {
		annotations := replicaSets.Items[i].Annotations
		n.addImagesIn(annotations[apis.AnnotationData], annotations[apis.AnnotationFiles])
	}
	bases, err := c.Checkpoints.Bases(ctx)
	n.addImagesIn(bases...)
	return n, err
}

// collect deletes what it can of one record's leftovers, and the record once nothing is left.
func (c *collector) collect(ctx context.Context, record *corev1.ConfigMap, n needs) error {
	age := time.Since(record.CreationTimestamp.Time)
	if age < c.Grace {
		return nil // A cache may not show yet what has just come to need them.
	}
	var leftovers apis.Leftovers
	_ = json.Unmarshal([]byte(record.Data[apis.KeyLeftovers]), &leftovers) // A record that is broken names nothing.
	isLeft, err := false, error(nil)
	// The server has no credentials for an earlier registry.
	if leftovers.Registry == c.Registry.Prefix {
		isLeft, err = c.deleteUnneeded(ctx, leftovers, n)
	}
	cannotDelete := registry.StatusOf(err) == http.StatusMethodNotAllowed || err != nil && age > giveUpAfter
	if !cannotDelete && (err != nil || isLeft) {
		return err
	}
	entry := audit.Entry{Action: audit.DeleteImages, Team: leftovers.Team, Template: leftovers.Template, Err: err}
	entry.Object = strings.Join(leftovers.Builds, " ")
	entry.Started = record.CreationTimestamp.Time
	audit.Log(ctx, entry)
	return client.IgnoreNotFound(c.configMaps().Delete(ctx, record.Name, metav1.DeleteOptions{}))
}

// deleteUnneeded reports whether something is still needed for now.
func (c *collector) deleteUnneeded(ctx context.Context, leftovers apis.Leftovers, n needs) (isLeft bool, err error) {
	team := leftovers.Team
	cached, err := c.Registry.Tags(ctx, c.Registry.Cache(team))
	errs := []error{err}
	for _, id := range leftovers.Builds {
		if n.builds.Has(id) {
			continue // Its deletion failed, and the next will record it again.
		}
		for _, tag := range cached {
			if strings.HasPrefix(tag, id+"-") {
				errs = append(errs, c.Registry.Delete(ctx, c.Registry.Cache(team)+":"+tag))
			}
		}
		isNeeded, err := c.deleteImage(ctx, c.Registry.Image(team, leftovers.Template, id), id, n)
		isLeft = isLeft || isNeeded
		errs = append(errs, err)
	}
	for _, hash := range leftovers.Uploads {
		switch {
		case n.uploads.Has([2]string{team, hash}): // It goes with the last build that has it.
		case n.uploading.Has(team):
			isLeft = true
		default:
			errs = append(errs, c.Registry.Delete(ctx, c.Registry.Upload(team, hash)))
		}
	}
	return isLeft, errors.Join(errs...)
}

func (c *collector) deleteImage(ctx context.Context, reference, tag string, n needs) (isNeeded bool, err error) {
	digest, err := c.Registry.Digest(ctx, reference)
	if err != nil || digest == "" {
		return false, err
	}
	if n.images.Has(digest) || n.images.Has(tag) {
		return true, nil
	}
	return false, c.Registry.Delete(ctx, reference)
}
