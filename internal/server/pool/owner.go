package pool

import (
	"context"
	"slices"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/core/manifest"
)

// The release's mutating webhook configuration owns the members, so that the garbage collector deletes them when the
// release is uninstalled, by whatever tool. It is one of the few objects that can own others in any namespace.
const ownerKind = "MutatingWebhookConfiguration"

// IsReleaseOwner reports whether an owner is the one that only a member may have.
func IsReleaseOwner(owner metav1.OwnerReference) bool { return owner.Kind == ownerKind }

// releaseOwners returns the owners of a new member. It returns none if the object cannot be read, and adoptMembers
// makes up for that. The answer is never kept, because a member that names a deleted object is deleted at once.
func (r *Reconciler) releaseOwners(ctx context.Context) []metav1.OwnerReference {
	configurations := r.Cluster.AdmissionregistrationV1().MutatingWebhookConfigurations()
	owner, err := configurations.Get(ctx, r.Webhooks, metav1.GetOptions{})
	if err != nil {
		return nil
	}
	apiVersion := admissionv1.SchemeGroupVersion.String()
	return []metav1.OwnerReference{{APIVersion: apiVersion, Kind: ownerKind, Name: owner.Name, UID: owner.UID}}
}

// adoptMembers gives that owner to the idle members that lack it, such as those of an earlier release.
func (r *Reconciler) adoptMembers(ctx context.Context, members []member) {
	orphans := slices.DeleteFunc(slices.Clone(members), func(m member) bool {
		return m.phase >= reserved || slices.ContainsFunc(m.OwnerReferences, IsReleaseOwner)
	})
	if len(orphans) == 0 {
		return
	}
	owners := r.releaseOwners(ctx)
	if owners == nil {
		return
	}
	for _, m := range orphans[:min(len(orphans), maxCreatesPerPass)] {
		// The version keeps the owner from a member that has just become a sandbox.
		metadata := manifest.Object{"resourceVersion": m.ResourceVersion, "ownerReferences": owners}
		_, _ = r.Cluster.Patch(ctx, m.ReplicaSet, manifest.Object{"metadata": metadata}) // The next pass tries again.
	}
}
