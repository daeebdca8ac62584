package differential

import (
	"context"
	"reflect"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

// claim is what a template decides about a PersistentVolumeClaim.
type claim struct {
	Metadata claimMetadata                    `json:"metadata"`
	Spec     corev1.PersistentVolumeClaimSpec `json:"spec"`
}

type claimMetadata struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
}

func TestLintAgreesWithTheAPIServerOnVolumeClaims(t *testing.T) {
	// A claim has few fields, so there is time for more rounds.
	const roundsFactor = 2
	claims := readObjects(t, "testdata/claims.yaml")
	compare(t, subject{goType: reflect.TypeFor[claim](), originals: claims, judge: judgeClaim}, *rounds*roundsFactor)
}

func judgeClaim(ctx context.Context, cluster *Cluster, object any) verdict {
	named, _ := with(object, finding.Path{"metadata", "name"}, "data").(manifest.Object)
	template := manifest.Object{"name": "a", "image": "example.com/a:1", "volumeClaimTemplates": []any{named}}
	return verdict{
		lint:   lint(ctx, []manifest.Object{template}, config.Default().SandboxTemplate.Data),
		server: dryRun(ctx, cluster, "/api/v1/namespaces/default/persistentvolumeclaims", named),
	}
}
