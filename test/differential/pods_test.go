package differential

import (
	"context"
	"reflect"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

func TestLintAgreesWithTheAPIServerOnPods(t *testing.T) {
	pods := readObjects(t, "testdata/pods.yaml")
	for _, pod := range pods {
		spec := manifest.Ensure(pod, "spec")
		if spec["containers"] == nil {
			spec["containers"] = []any{manifest.Object{"name": "sandbox", "image": "example.com/a:1"}}
		}
	}
	compare(t, subject{goType: reflect.TypeFor[corev1.PodTemplateSpec](), originals: pods, judge: judgePod}, *rounds)
}

// judgePod asks about a ReplicaSet with a pod template, and about its pod. For lint, the ReplicaSet is sandbox.yaml.
func judgePod(ctx context.Context, cluster *Cluster, template any) verdict {
	template = with(template, finding.Path{"metadata", "labels", "sandbox"}, "mutant")
	replicaSet := manifest.Object{
		"apiVersion": "apps/v1",
		"kind":       "ReplicaSet",
		"metadata":   manifest.Object{"name": "mutant"},
		"spec": manifest.Object{
			"selector": manifest.Object{"matchLabels": manifest.Object{"sandbox": "mutant"}},
			"template": template,
		},
	}
	v := verdict{lint: lint(ctx, []manifest.Object{}, manifest.JSON(replicaSet))}
	v.server = dryRun(ctx, cluster, "/apis/apps/v1/namespaces/default/replicasets", replicaSet)
	if v.server == nil {
		v.server = dryRun(ctx, cluster, "/api/v1/namespaces/default/pods", podOf(template))
	}
	return v
}

// podOf returns the pod that the ReplicaSet's controller would make from a template.
func podOf(template any) manifest.Object {
	metadata := manifest.Object{"generateName": "mutant-"}
	for _, key := range []string{"labels", "annotations", "finalizers"} {
		metadata[key] = manifest.At(template, finding.Path{"metadata", key})
	}
	spec := manifest.At(template, finding.Path{"spec"})
	// A cluster's ServiceAccount admission does this, and envtest turns it off.
	if account, _ := manifest.At(spec, finding.Path{"serviceAccountName"}).(string); account == "" {
		spec = with(spec, finding.Path{"serviceAccountName"}, "default")
	}
	return manifest.Object{"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": spec}
}
