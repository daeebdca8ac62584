package lifecycle

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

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

// makeClaims gives a ReplicaSet that starts cold its own claims, which the garbage collector takes with it.
func (r *Reconciler) makeClaims(ctx context.Context, rs *appsv1.ReplicaSet) error {
	claims := r.Cluster.CoreV1().PersistentVolumeClaims(rs.Namespace)
	for _, template := range apis.PrerequisitesOf(rs.Annotations).VolumeClaims {
		var given corev1.PersistentVolumeClaim
		if err := json.Unmarshal(manifest.JSON(template), &given); err != nil {
			return fmt.Errorf("reading a volumeClaimTemplate: %w", err)
		}
		name := apis.VolumeClaimName(given.Name, rs.Labels[apis.LabelID])
		claim := &corev1.PersistentVolumeClaim{Spec: given.Spec, ObjectMeta: metav1.ObjectMeta{
			Name: name, Labels: given.Labels, Annotations: given.Annotations, OwnerReferences: []metav1.OwnerReference{kube.Owner(rs)},
		}}
		_, err := claims.Create(ctx, claim, metav1.CreateOptions{})
		if apierrors.IsAlreadyExists(err) {
			// One left by an earlier sandbox of this name holds another user's files.
			if claim, err = claims.Get(ctx, name, metav1.GetOptions{}); apierrors.IsNotFound(err) || err == nil && !metav1.IsControlledBy(claim, rs) {
				return fmt.Errorf("waiting for an earlier claim named %s to go", name)
			}
		}
		if err != nil {
			return fmt.Errorf("making claim %s: %w", name, err)
		}
	}
	return nil
}

// inheritClaims gives a sandbox the claims of its warm pod, and returns the volumes for its pod template.
func (r *Reconciler) inheritClaims(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) (volumes []corev1.Volume, err error) {
	patch := manifest.JSON(manifest.Object{"metadata": manifest.Object{"ownerReferences": []metav1.OwnerReference{kube.Owner(rs)}}})
	for _, template := range apis.PrerequisitesOf(rs.Annotations).VolumeClaims {
		for _, volume := range pod.Spec.Volumes {
			if volume.Name != manifest.Text(template, "metadata", "name") {
				continue
			}
			name := volume.PersistentVolumeClaim.ClaimName
			if _, err := r.Cluster.CoreV1().PersistentVolumeClaims(rs.Namespace).Patch(ctx, name, types.MergePatchType, patch, metav1.PatchOptions{}); client.IgnoreNotFound(err) != nil {
				return nil, fmt.Errorf("taking over claim %s: %w", name, err)
			}
			volumes = append(volumes, volume)
		}
	}
	return volumes, nil
}

// equip lets an idle member's pod start, once it has what it needs. A reserved member's gate stays shut.
func (r *Reconciler) equip(ctx context.Context, rs *appsv1.ReplicaSet) error {
	if rs.Annotations[apis.AnnotationClaim] != "" {
		return nil
	}
	if !kube.IsGated(&rs.Spec.Template.Spec) {
		return r.ungate(ctx, rs, r.Cluster.Pods(ctx, rs))
	}
	if err := cmp.Or(r.Network.Ensure(ctx, rs.Namespace, apis.PrerequisitesOf(rs.Annotations)), r.makeClaims(ctx, rs)); err != nil {
		return err
	}
	_, err := r.Cluster.Patch(ctx, rs, manifest.Object{"spec": manifest.Object{"template": manifest.Object{"spec": kube.RemoveGatePatch()}}})
	return err
}
