package checkpoints

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/registry"
	"helm-sandbox/internal/server/kube"
)

const (
	// stallTimeout ends an upload in which no byte moves.
	stallTimeout = 3 * time.Minute
	// writeTimeout bounds the small writes that follow an upload.
	writeTimeout = 30 * time.Second
)

var errStalled = errorf(ErrRegistry, "nothing has moved from the sandbox to the checkpoint registry for %s; "+
	"ask an admin to check that the registry is running", stallTimeout)

// Save stores what a sandbox's pod has changed, less its volume claims, as a layer with no name. Write the result to
// the sandbox's AnnotationFiles at once, since a layer that nothing refers to is deleted.
func (s *Store) Save(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) (apis.Files, error) {
	if err := s.check(ctx, rs); err != nil {
		return apis.Files{}, err
	}
	return s.save(ctx, subject{rs: rs, pod: pod}, s.roomToReplace(rs))
}

// check refuses a sandbox that cannot have a layer, and waits until the caches can be asked.
func (s *Store) check(ctx context.Context, rs *appsv1.ReplicaSet) error {
	if !s.Enabled() {
		return ErrDisabled
	}
	if apis.EnvdModeOf(rs.Annotations) != apis.EnvdBuiltin {
		const format = "sandbox %s has no built-in daemon to take a checkpoint; give its template envd: builtin"
		return errorf(ErrInvalid, format, kube.NameOf(rs))
	}
	return s.records.waitForSync(ctx)
}

// subject is what a layer is taken of.
type subject struct {
	rs         *appsv1.ReplicaSet
	pod        *corev1.Pod
	withClaims bool
}

// BaseOf returns the image that a pod's sandbox container runs, by its digest, or "" before it has started.
func BaseOf(pod *corev1.Pod) string {
	// cri-dockerd puts a scheme before it.
	id := kube.MainStatus(pod).ImageID
	if _, rest, hasScheme := strings.Cut(id, "://"); hasScheme {
		return rest
	}
	return id
}

func (s *Store) save(ctx context.Context, from subject, r room) (apis.Files, error) {
	var err error
	from.pod, err = s.wholePod(ctx, from.pod)
	if err != nil {
		return apis.Files{}, err
	}
	base := BaseOf(from.pod)
	if base == "" {
		return apis.Files{}, fmt.Errorf("pod %s does not report its image's digest yet; try again", from.pod.Name)
	}
	if err := r.checkTurnover(); err != nil {
		return apis.Files{}, err
	}
	files, err := s.upload(ctx, from, r)
	if err != nil {
		return apis.Files{}, err
	}
	files.Base = base
	if err := s.commit(ctx, from.rs, files.Layer, r); err != nil {
		return apis.Files{}, err
	}
	return files, nil
}

// wholePod reads a pod from the API server. The cache drops its mounts, without which a layer would lack every volume.
func (s *Store) wholePod(ctx context.Context, known *corev1.Pod) (*corev1.Pod, error) {
	pod, err := kube.RetryTransient(ctx, func() (*corev1.Pod, error) {
		return s.Cluster.CoreV1().Pods(known.Namespace).Get(ctx, known.Name, metav1.GetOptions{})
	})
	if err != nil {
		return nil, fmt.Errorf("reading pod %s: %w", known.Name, err)
	}
	if pod.UID != known.UID {
		return nil, kube.ErrPodDeleted
	}
	return pod, nil
}

// upload streams a layer from the daemon to the registry.
func (s *Store) upload(ctx context.Context, from subject, r room) (apis.Files, error) {
	repository := repositoryOf(r.owner)
	ctx, end, err := s.uploads.begin(ctx, repository)
	if err != nil {
		return apis.Files{}, err
	}
	defer end()
	// The sandbox is stopped meanwhile, so a registry that hangs must not hold it for the whole of streamTimeout.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stall := time.AfterFunc(stallTimeout, func() { cancel(errStalled) })
	defer stall.Stop()

	taken := time.Now().UTC()
	stream, err := s.Daemons.Checkpoint(ctx, from.pod, from.withClaims)
	if err != nil {
		return apis.Files{}, err
	}
	defer stream.Close()

	body := &boundedReader{
		source:   stream,
		grow:     func(size int64) (int64, error) { return r.grow(ctx, size) },
		progress: func() { stall.Reset(stallTimeout) },
	}
	layer, err := s.Registry.Upload(ctx, repository, body)
	if err != nil && ctx.Err() != nil {
		return apis.Files{}, fmt.Errorf("storing the layer: %w", context.Cause(ctx))
	}
	if failure := body.failure.Load(); failure != nil {
		return apis.Files{}, *failure
	}
	if err != nil {
		return apis.Files{}, registryError("store the layer", err)
	}
	return apis.Files{Layer: layer, Taken: taken}, nil
}

// commit records a layer and writes its manifest. It outlasts its caller, so that no blob is left without a record.
func (s *Store) commit(ctx context.Context, rs *appsv1.ReplicaSet, layer apis.Layer, r room) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	artifact, err := registry.NewArtifact(layer)
	if err != nil {
		return err
	}
	stored := apis.StoredLayer{
		Layer:     layer,
		Owner:     r.owner,
		Namespace: rs.Namespace,
		Sandbox:   rs.Name,
		Manifest:  artifact.ManifestDigest,
		Config:    artifact.ConfigDigest,
	}
	if err := s.recordLayer(ctx, stored, r); err != nil {
		_ = s.deleteFromRegistry(context.WithoutCancel(ctx), stored) // The first error is the one to report.
		return err
	}
	if err := s.Registry.Commit(ctx, artifact); err != nil {
		return registryError("store the manifest", err)
	}
	return nil
}

func (s *Store) recordLayer(ctx context.Context, stored apis.StoredLayer, r room) error {
	release, err := r.reserve(ctx, stored.Layer)
	if err != nil {
		return err
	}
	record := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{
		Name:        layerRecordName(stored.Digest),
		Labels:      map[string]string{apis.LabelLayer: "true"},
		Annotations: map[string]string{apis.AnnotationRecord: string(manifest.JSON(stored))},
	}}
	// The name is this upload's alone, so it exists only if an earlier try took effect.
	if err := client.IgnoreAlreadyExists(s.createRecord(ctx, record)); err != nil {
		release()
		return fmt.Errorf("recording the layer: %w", err)
	}
	return nil
}

func (s *Store) createRecord(ctx context.Context, record *corev1.ConfigMap) error {
	_, err := kube.RetryTransient(ctx, func() (*corev1.ConfigMap, error) {
		return s.configMaps.Create(ctx, record, metav1.CreateOptions{})
	})
	return err
}

func (s *Store) deleteFromRegistry(ctx context.Context, stored apis.StoredLayer) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	return s.Registry.Delete(ctx, stored)
}

// Open streams a layer, and checks its digest at the end. Pass only a layer that the server has recorded itself.
func (s *Store) Open(ctx context.Context, layer apis.Layer) (io.ReadCloser, error) {
	if !s.Enabled() {
		return nil, ErrDisabled
	}
	ctx, end, err := s.downloads.begin(ctx, layer.Repository)
	if err != nil {
		return nil, err
	}
	blob, err := s.Registry.Open(ctx, layer)
	if err == nil {
		return &download{blob: blob, end: end}, nil
	}
	end()
	if registry.StatusOf(err) == http.StatusNotFound {
		const format = "the checkpoint registry lacks the layer %s@%s; ask an admin whether it was deleted or moved"
		return nil, errorf(ErrLayerGone, format, layer.Repository, layer.Digest)
	}
	return nil, registryError("send the layer", err)
}

// download is a layer on its way from the registry.
type download struct {
	blob io.ReadCloser
	end  func()
}

func (d *download) Read(p []byte) (int, error) {
	n, err := d.blob.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = registryError("send the layer", err)
	}
	return n, err
}

func (d *download) Close() error {
	defer d.end()
	return d.blob.Close()
}
