package lifecycle

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// createVolumeClaims gives a member or a cold sandbox its own volume claims. The garbage collector deletes them
// with it.
func (r *Reconciler) createVolumeClaims(ctx context.Context, rs *appsv1.ReplicaSet) error {
	for _, template := range apis.PrerequisitesOf(rs.Annotations).VolumeClaims {
		volumeClaim, err := volumeClaimFor(rs, template)
		if err != nil {
			return err
		}
		if err := r.createVolumeClaim(ctx, rs, volumeClaim); err != nil {
			return err
		}
	}
	return nil
}

// restoreVolumeClaims gives a sandbox from a backup the volume claims that were restored with it, which have lost their
// owner. It makes those that are missing, under the names in its pod template, which may be a member's.
func (r *Reconciler) restoreVolumeClaims(ctx context.Context, rs *appsv1.ReplicaSet) error {
	for _, template := range apis.PrerequisitesOf(rs.Annotations).VolumeClaims {
		name := manifest.Text(template, "metadata", "name")
		volumes := rs.Spec.Template.Spec.Volumes
		i := slices.IndexFunc(volumes, func(v corev1.Volume) bool { return v.Name == name && v.PersistentVolumeClaim != nil })
		if i < 0 {
			continue
		}
		wanted, err := volumeClaimFor(rs, template)
		if err != nil {
			return err
		}
		wanted.Name = volumes[i].PersistentVolumeClaim.ClaimName
		existing, err := r.Cluster.CoreV1().PersistentVolumeClaims(rs.Namespace).Get(ctx, wanted.Name, metav1.GetOptions{})
		if err == nil && len(existing.OwnerReferences) == 0 && existing.DeletionTimestamp == nil {
			err = r.adoptVolumeClaims(ctx, rs, volumes[i:i+1])
		} else {
			err = r.createVolumeClaim(ctx, rs, wanted)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// volumeClaimFor returns a ReplicaSet's volume claim for one volumeClaimTemplate.
func volumeClaimFor(rs *appsv1.ReplicaSet, template manifest.Object) (*corev1.PersistentVolumeClaim, error) {
	var given corev1.PersistentVolumeClaim
	if err := json.Unmarshal(manifest.JSON(template), &given); err != nil {
		return nil, fmt.Errorf("reading a volumeClaimTemplate: %w", err)
	}
	return &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{
			Name:            apis.VolumeClaimName(given.Name, rs.Labels[apis.LabelID]),
			Labels:          given.Labels,
			Annotations:     given.Annotations,
			OwnerReferences: []metav1.OwnerReference{kube.Owner(rs)},
		},
		Spec: given.Spec,
	}, nil
}

func (r *Reconciler) createVolumeClaim(
	ctx context.Context, rs *appsv1.ReplicaSet, wanted *corev1.PersistentVolumeClaim,
) error {
	volumeClaims := r.Cluster.CoreV1().PersistentVolumeClaims(rs.Namespace)
	_, err := volumeClaims.Create(ctx, wanted, metav1.CreateOptions{})
	if err == nil {
		return nil
	}
	if !apierrors.IsAlreadyExists(err) {
		return fmt.Errorf("making claim %s: %w", wanted.Name, err)
	}
	existing, err := volumeClaims.Get(ctx, wanted.Name, metav1.GetOptions{})
	if client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("making claim %s: %w", wanted.Name, err)
	}
	// One that an earlier sandbox of this name left behind holds another user's files.
	if apierrors.IsNotFound(err) || !metav1.IsControlledBy(existing, rs) {
		return fmt.Errorf("waiting for an earlier claim named %s to go", wanted.Name)
	}
	return nil
}

// adoptVolumeClaims makes a sandbox the owner of the volume claims behind some volumes of its warm pod.
func (r *Reconciler) adoptVolumeClaims(ctx context.Context, rs *appsv1.ReplicaSet, volumes []corev1.Volume) error {
	owners := []metav1.OwnerReference{kube.Owner(rs)}
	patch := manifest.JSON(manifest.Object{"metadata": manifest.Object{"ownerReferences": owners}})
	volumeClaims := r.Cluster.CoreV1().PersistentVolumeClaims(rs.Namespace)
	for _, volume := range volumes {
		name := volume.PersistentVolumeClaim.ClaimName
		_, err := volumeClaims.Patch(ctx, name, types.MergePatchType, patch, metav1.PatchOptions{})
		if client.IgnoreNotFound(err) != nil {
			return fmt.Errorf("taking over claim %s: %w", name, err)
		}
	}
	return nil
}

// templatedVolumes returns the volumes of a pod that come from a sandbox's volumeClaimTemplates.
func templatedVolumes(rs *appsv1.ReplicaSet, pod *corev1.Pod) []corev1.Volume {
	var volumes []corev1.Volume
	for _, template := range apis.PrerequisitesOf(rs.Annotations).VolumeClaims {
		name := manifest.Text(template, "metadata", "name")
		for _, volume := range pod.Spec.Volumes {
			if volume.Name == name {
				volumes = append(volumes, volume)
			}
		}
	}
	return volumes
}
