package envd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/kube"
)

// A container is given its sandbox's files before it is armed. That one rule serves clones, resumes and drains.

const (
	// minRestoreTime and slowestRestore, in bytes a second, bound a restore from a registry or to a pod that stalls.
	minRestoreTime = time.Minute
	slowestRestore = 2 << 20
)

var (
	// ErrRestoring means that a container is still being given its files. That goes on without the caller, who
	// should try again.
	ErrRestoring = errors.New("its files are still being restored")

	errOtherBase   = errors.New("its container does not run the image on which its files were made")
	errFilesMoved  = errors.New("its files have changed meanwhile")
	errImageUnsure = errors.New("its container's image is not known yet")
)

// Layers holds the content of checkpoints.
type Layers interface {
	Open(ctx context.Context, layer apis.Layer) (io.ReadCloser, error)
}

// restoreError is the failure of a restore that was begun.
type restoreError struct{ error }

func (e restoreError) Unwrap() error { return e.error }

// RestoreTimeout is how long the restore of a layer may take.
func RestoreTimeout(layer apis.Layer) time.Duration {
	return minRestoreTime + time.Duration(layer.Size/slowestRestore)*time.Second
}

// restoration is one container that must have a ReplicaSet's files.
type restoration struct {
	rs    *appsv1.ReplicaSet
	pod   *corev1.Pod
	files apis.Files
	// isClaim is set for a member that is being claimed. The ReplicaSet may not be stored yet, and the volume claims
	// are the member's.
	isClaim bool
}

// fillsClaims reports whether the layer goes into volume claims that this ReplicaSet keeps, and that are still empty.
// A sandbox that started warm has its member's, which the claim has filled.
func (r restoration) fillsClaims() bool {
	return r.files.FillsClaims && !r.isClaim && r.rs.Annotations[apis.AnnotationStart] != apis.StartWarm
}

// key is shared by the restores that must not overlap. The replicas of a sandbox share its volume claims.
func (r restoration) key() types.UID {
	if r.fillsClaims() {
		return r.rs.UID
	}
	return r.pod.UID
}

// owner names those who share turns at restoring.
func (r restoration) owner() string {
	if team := r.rs.Annotations[apis.AnnotationTeam]; team != "" {
		return "team " + team
	}
	return cmp.Or(r.rs.Annotations[apis.AnnotationPool], "namespace "+r.rs.Namespace)
}

// giveFiles returns nil once a container has its ReplicaSet's files, or needs none. If that takes longer than the
// caller's patience, it returns ErrRestoring.
func (a *Armer) giveFiles(ctx context.Context, r restoration, patience time.Duration) error {
	var hasFiles bool
	r.files, hasFiles = apis.FilesOf(r.rs.Annotations)
	if !hasFiles {
		return nil
	}
	impatient := time.NewTimer(patience)
	defer impatient.Stop()
	for {
		running := a.restores.find(r.key())
		if running == nil {
			state, err := a.State(ctx, r.pod)
			// The files of an armed container are its user's, and may be newer than the layer.
			if err != nil || state.Armed {
				return err
			}
			if state.Restored == r.files.Digest {
				return a.noteClaimsFilled(ctx, r)
			}
			running = a.restores.start(ctx, r.key(), r.owner(), func(ctx context.Context) error { return a.restore(ctx, r) })
		}
		if err := a.restores.wait(ctx, running, impatient.C); err != nil {
			return err
		}
		if running.key == r.pod.UID {
			return nil
		}
		// The restore may have been another replica's, so the daemon is asked again.
		r.files.FillsClaims = false
	}
}

// restore streams a layer from the registry to a container.
func (a *Armer) restore(ctx context.Context, r restoration) error {
	started := time.Now()
	ctx, cancel := context.WithTimeout(ctx, RestoreTimeout(r.files.Layer))
	defer cancel()
	r, err := a.confirm(ctx, r)
	if err != nil {
		return err
	}
	err = a.stream(ctx, r)
	if errors.Is(err, ErrArmed) {
		return nil // Another replica of the server came first.
	}
	entry := logEntry(r.rs, r.pod, started, err)
	entry.Action = audit.RestoreFiles
	entry.Detail += ", " + cmp.Or(r.files.Checkpoint, r.files.Digest)
	audit.Log(ctx, entry)
	if err != nil {
		return restoreError{err}
	}
	return a.noteClaimsFilled(ctx, r)
}

// confirm reads a restoration's objects from the API server. The cache lacks a pod's mounts, and if it were behind,
// old files would overwrite new ones.
func (a *Armer) confirm(ctx context.Context, r restoration) (restoration, error) {
	pod, err := a.Cluster.CoreV1().Pods(r.pod.Namespace).Get(ctx, r.pod.Name, metav1.GetOptions{})
	switch {
	case err != nil:
		return r, err
	case pod.UID != r.pod.UID:
		return r, kube.ErrPodDeleted
	case isReplaced(pod):
		return r, errOtherBase
	case kube.RunsBase(pod, r.files.Base):
		r.pod = pod
	case kube.MainStatus(pod).ImageID == "":
		return r, errImageUnsure
	default:
		return r, errOtherBase
	}
	if r.isClaim {
		return r, nil
	}
	rs, err := a.Cluster.AppsV1().ReplicaSets(r.rs.Namespace).Get(ctx, r.rs.Name, metav1.GetOptions{})
	if err != nil {
		return r, err
	}
	files, _ := apis.FilesOf(rs.Annotations)
	if rs.UID != r.rs.UID || files.Digest != r.files.Digest {
		return r, errFilesMoved
	}
	r.rs = rs
	r.files = files
	return r, nil
}

func (a *Armer) stream(ctx context.Context, r restoration) error {
	body, err := a.Layers.Open(ctx, r.files.Layer)
	if err != nil {
		return fmt.Errorf("reading the files of pod %s: %w", r.pod.Name, err)
	}
	defer body.Close()
	withClaims := r.fillsClaims() || r.isClaim && r.files.FillsClaims
	return a.Restore(ctx, withOwnClaimsOnly(r.rs, r.pod), r.files.Layer, body, withClaims)
}

// withOwnClaimsOnly returns a pod without the volume claims that were not made for its sandbox. Others may use those.
func withOwnClaimsOnly(rs *appsv1.ReplicaSet, pod *corev1.Pod) *corev1.Pod {
	own := map[string]bool{}
	for _, template := range apis.PrerequisitesOf(rs.Annotations).VolumeClaims {
		own[manifest.Text(template, "metadata", "name")] = true
	}
	pod = pod.DeepCopy()
	pod.Spec.Volumes = slices.DeleteFunc(pod.Spec.Volumes, func(volume corev1.Volume) bool {
		source := volume.PersistentVolumeClaim
		return source != nil && (!own[volume.Name] || !apis.IsVolumeClaimName(source.ClaimName, volume.Name))
	})
	return pod
}

// noteClaimsFilled sees to it that no later container overwrites the volume claims. It comes before the arming, so
// nothing of the user's is in them until it has succeeded.
func (a *Armer) noteClaimsFilled(ctx context.Context, r restoration) error {
	if !r.fillsClaims() {
		return nil
	}
	replicaSets := a.Cluster.AppsV1().ReplicaSets(r.rs.Namespace)
	rs, err := replicaSets.Get(ctx, r.rs.Name, metav1.GetOptions{})
	if err != nil {
		return fmt.Errorf("recording that the volume claims are filled: %w", err)
	}
	files, _ := apis.FilesOf(rs.Annotations)
	if rs.UID != r.rs.UID || !files.FillsClaims {
		return nil
	}
	files.FillsClaims = false
	patch := kube.AnnotationsPatch(map[string]string{apis.AnnotationFiles: string(manifest.JSON(files))})
	manifest.Map(patch, "metadata")["resourceVersion"] = rs.ResourceVersion
	if _, err := a.Cluster.Patch(ctx, rs, patch); err != nil {
		return fmt.Errorf("recording that the volume claims are filled: %w", err)
	}
	return nil
}
