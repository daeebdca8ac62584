package platform

import (
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func diskTemplate(image string) string {
	return `{name: disk, description: A test., image: "` + image + `", envd: builtin, pool: {size: 1},
  network: {mode: block-all},
  volumeClaimTemplates: [{metadata: {name: data},
    spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}]}`
}

// as returns kubectl's flags for an admin of the cluster who is in one further group.
func as(group string) []string {
	return []string{"--as", "backup", "--as-group", "system:masters", "--as-group", group}
}

func TestARestorerBringsSandboxesBackAsTheyWere(t *testing.T) {
	stack := configure(t, diskTemplate("busybox:1.37"), "")
	stack.AwaitPool(t, "disk", 1)
	const create = `{"templateID": "disk", "timeout": 900, "envVars": {"A": "sealed"}}`
	id := stack.API.Call(t, AnnKey, "POST /sandboxes", create).Text("sandboxID")
	stack.Send(Stub("box", "template=disk", "timeout=1h", "prewarm=none"), "create").OK(t)
	claimName := awaitPod(t, stack, "box").Spec.Volumes[0].PersistentVolumeClaim.ClaimName
	before := stack.ReplicaSets(t, "sbx-pool=false")
	members := stack.Kubectl("get", "replicasets", "-l", "sbx-pool=true", "-o", "yaml").OK(t)
	backup := stack.Kubectl("get", "replicasets", "-l", "sbx-pool!=true", "-o", "yaml").OK(t)

	// A backup tool restores a volume claim without its owner.
	stack.Kubectl("patch", "pvc", claimName, "--type=merge", "-p", `{"metadata": {"ownerReferences": null}}`).OK(t)
	stack.Kubectl("delete", "replicasets", "-l", "sbx-pool!=true", "--cascade=foreground").OK(t)
	kept := volumeClaim(t, stack, claimName)
	configure(t, diskTemplate("busybox:1.36"), "policy: {maxCPU: 1}")

	stack.Send(backup, append(as("others"), "create")...).Refused(t, "admission.restorers", "[not-a-restore]")
	stack.Send(members, append(as(Restorers), "create")...).Refused(t, "sbx-pool!=true")
	stack.Send(backup, append(as(Restorers), "create")...).OK(t)

	for _, old := range before {
		pod := awaitPod(t, stack, old.Name)
		restored := stack.ReplicaSet(t, old.Name)
		kept := []string{apis.AnnotationData, apis.AnnotationCreated, apis.AnnotationSender, apis.AnnotationTeam}
		for _, key := range kept {
			if restored.Annotations[key] != old.Annotations[key] {
				t.Errorf("%s has %s: %s", old.Name, key, restored.Annotations[key])
			}
		}
		if diff := cmp.Diff(old.Spec.Template.Spec.Volumes, restored.Spec.Template.Spec.Volumes); diff != "" {
			t.Error(diff)
		}
		claim := volumeClaim(t, stack, pod.Spec.Volumes[0].PersistentVolumeClaim.ClaimName)
		if !metav1.IsControlledBy(claim, restored) || pod.Spec.Containers[0].Image != "busybox:1.37" {
			t.Errorf(
				"%s runs %s, and its claim has the owners %v",
				old.Name,
				pod.Spec.Containers[0].Image,
				claim.OwnerReferences,
			)
		}
	}
	if volumeClaim(t, stack, claimName).UID != kept.UID {
		t.Error("the restored volume claim was replaced")
	}
	stack.API.Call(t, AnnKey, "GET /api/v1/sandbox/"+id, "").Is(t, http.StatusOK, `"A":"sealed"`)
	stack.API.Call(t, BobKey, "GET /sandboxes/"+id, "").Is(t, http.StatusNotFound)
}

func volumeClaim(t *testing.T, stack *Stack, name string) *corev1.PersistentVolumeClaim {
	t.Helper()
	claim, err := stack.CoreV1().PersistentVolumeClaims(Sandboxes).Get(t.Context(), name, metav1.GetOptions{})
	Must(t, err)
	return claim
}

func TestOnlyACopyFromARestorerEscapesThePolicies(t *testing.T) {
	stack := configure(t, plain, "policy: {maxCPU: 1}")
	stack.Send(Stub("large", "template=plain", "cpu=2"), append(as(Restorers), "create")...).Refused(t, "maxCPU")

	stack.Send(Stub("box", "template=plain"), "create").OK(t)
	backup := stack.Kubectl("get", "rs/box", "-o", "yaml").OK(t)
	stack.Kubectl("delete", "rs/box").OK(t)
	forged := strings.ReplaceAll(backup, `cpu: "1"`, `cpu: "2"`)
	stack.Send(forged, append(as("others"), "create")...).Refused(t, "maxCPU")

	result := stack.Send(backup, append(as("others"), "create")...)
	result.OK(t)
	Contains(t, result.Stderr, "counts as your new request")
}
