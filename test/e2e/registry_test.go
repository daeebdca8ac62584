//go:build e2e && lab

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/registry"
	. "helm-sandbox/test/harness"
)

const (
	bundledName = "helm-sandbox-registry"
	bundledHost = bundledName + "." + System + ".svc"
	// The lab has no provisioner.
	bundledVolume = `{apiVersion: v1, kind: PersistentVolume, metadata: {name: registry}, spec: {
  capacity: {storage: 100Gi}, accessModes: [ReadWriteOnce], hostPath: {path: %q},
  claimRef: {namespace: ` + System + `, name: ` + bundledName + `}}}`
)

// withBundledRegistry returns the registry's address, and the folder of its volume.
func withBundledRegistry(t *testing.T) (address, folder string) {
	folder = t.TempDir()
	Must(t, os.Chmod(folder, 0o777))
	cluster.Send(fmt.Sprintf(bundledVolume, folder), "create").OK(t)
	// Nor has it DNS.
	setAliases := func(aliases string) {
		patch := `{"spec": {"template": {"spec": {"hostAliases": ` + aliases + `}}}}`
		cluster.Kubectl("patch", "-n", System, "deployment/helm-sandbox", "--type=merge", "-p", patch).OK(t)
	}
	t.Cleanup(func() {
		setAliases("null")
		install("helm").OK(t)
		cluster.Kubectl("delete", "-n", System, "--wait=false", "pvc/"+bundledName, "pv/registry").OK(t)
		cluster.Kubectl("delete", "-n", System, "configmaps", "-l", apis.LabelCheckpointID)
		cluster.Kubectl("delete", "-n", System, "configmaps", "-l", apis.LabelLayer)
	})
	const values = "checkpoints.bundled.enabled=true,checkpoints.bundled.image=lab.local/registry:2"
	install("helm", "--wait=hookOnly", "--set", values).OK(t)
	service, err := cluster.CoreV1().Services(System).Get(t.Context(), bundledName, metav1.GetOptions{})
	Must(t, err)
	setAliases(fmt.Sprintf(`[{"ip": %q, "hostnames": [%q]}]`, service.Spec.ClusterIP, bundledHost))
	password := bundledSecret(t)["password"]
	install("helm", "--set", values).OK(t)
	if len(password) == 0 || string(bundledSecret(t)["password"]) != string(password) {
		t.Error("an upgrade changed the password")
	}
	return service.Spec.ClusterIP + ":5000", folder
}

func bundledSecret(t *testing.T) map[string][]byte {
	secret, err := cluster.CoreV1().Secrets(System).Get(t.Context(), bundledName, metav1.GetOptions{})
	Must(t, err)
	return secret.Data
}

func TestTheBundledRegistryKeepsCheckpointsAndFreesSpace(t *testing.T) {
	address, folder := withBundledRegistry(t)
	configure(t, catalogue(entry("web", `"envd": "builtin"`)))
	cluster.Send(Stub("box", "template=web"), "create").OK(t)
	inside(t, running(t, "box"), "head -c 1048576 /dev/urandom >/work")
	cluster.Run("", "helm-sandbox", "checkpoint", "create", "box", "--name", "kept", "-n", Sandboxes).OK(t)
	t.Cleanup(func() { cluster.Run("", "helm-sandbox", "checkpoint", "delete", "kept", "-n", Sandboxes) })
	Contains(t, cluster.Run("", "helm-sandbox", "checkpoint", "list", "-n", Sandboxes).OK(t), "kept", "1.0 MiB")
	blobs := func() []string {
		paths, err := filepath.Glob(folder + "/docker/registry/v2/blobs/sha256/*/*/data")
		Must(t, err)
		return paths
	}
	kept := blobs()

	// The server would delete a layer only minutes from now, so the test stores and deletes one in its place.
	layers := registry.Layers{Registry: registry.Registry{Prefix: address, PlainHTTP: true}}
	upload := func() (apis.Layer, error) {
		return layers.Upload(t.Context(), "team-a/checkpoints", strings.NewReader("layer"))
	}
	if _, err := upload(); registry.StatusOf(err) != http.StatusUnauthorized {
		t.Errorf("an upload without the password got %v", err)
	}
	credentials := strings.ReplaceAll(string(bundledSecret(t)[corev1.DockerConfigJsonKey]), bundledHost+":5000", address)
	layers.CredentialsFile = filepath.Join(Folder(t, map[string]string{"config.json": credentials}), "config.json")
	layer, err := upload()
	Must(t, err)
	artifact, err := registry.NewArtifact(layer)
	Must(t, err)
	Must(t, layers.Commit(t.Context(), artifact))
	stored := apis.StoredLayer{Layer: layer, Manifest: artifact.ManifestDigest, Config: artifact.ConfigDigest}
	Must(t, layers.Delete(t.Context(), stored))

	const sweepLater = "find /storage -mindepth 1 -exec touch -t 200001010000 {} + && sh /config/sweep.sh /storage"
	cluster.Kubectl("exec", "-n", System, "deployment/"+bundledName, "-c", "sweeper", "--", "sh", "-c", sweepLater).OK(t)
	if left := blobs(); len(kept) != 3 || fmt.Sprint(left) != fmt.Sprint(kept) {
		t.Errorf("the checkpoint has the blobs %v, and the sweep left %v", kept, left)
	}
}
