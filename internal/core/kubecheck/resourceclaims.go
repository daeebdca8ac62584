package kubecheck

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

// podResourceClaims checks a pod's claims on devices.
func (c *checker) podResourceClaims(path finding.Path, claims []corev1.PodResourceClaim) {
	names := map[string]bool{}
	for i, claim := range claims {
		at := item(path, i)
		c.text(at.Child("name"), claim.Name, dnsLabel)
		c.unique(at.Child("name"), claim.Name, names)
		c.exactlyOne(at, choices{
			"resourceClaimName":         claim.ResourceClaimName != nil,
			"resourceClaimTemplateName": claim.ResourceClaimTemplateName != nil,
		})
		if claim.ResourceClaimName != nil {
			c.text(at.Child("resourceClaimName"), *claim.ResourceClaimName, dnsSubdomain)
		}
		if claim.ResourceClaimTemplateName != nil {
			c.text(at.Child("resourceClaimTemplateName"), *claim.ResourceClaimTemplateName, dnsSubdomain)
		}
	}
}

// claimReferences checks a container's use of its pod's claims. A reference without a request takes the whole claim.
func (c *checker) claimReferences(path finding.Path, refs []corev1.ResourceClaim, claims []corev1.PodResourceClaim) {
	for i, ref := range refs {
		at := item(path, i)
		isItsClaim := func(claim corev1.PodResourceClaim) bool { return claim.Name == ref.Name }
		if !slices.ContainsFunc(claims, isItsClaim) {
			c.invalid(at.Child("name"), ref.Name, "name one of the pod's resourceClaims")
		}
		overlaps := func(earlier corev1.ResourceClaim) bool {
			return earlier.Name == ref.Name && (earlier.Request == ref.Request || earlier.Request == "" || ref.Request == "")
		}
		if slices.ContainsFunc(refs[:i], overlaps) {
			c.refuse(at.Child("name"), "repeats "+finding.Quote(ref.Name), "remove one, or give each its own request")
		}
		c.optionalText(at.Child("request"), ref.Request, dnsLabel)
	}
}
