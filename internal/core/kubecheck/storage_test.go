package kubecheck_test

import (
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/util/yaml"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/kubecheck"
	"helm-sandbox/internal/core/manifest"
)

// fault is some YAML, the end of the path of its one finding, and a part of the hint. Valid YAML has no path.
type fault struct{ yaml, path, hint string }

// checkFaults puts each case's YAML in the place of the % in a frame, and checks the result.
func checkFaults(t *testing.T, check func(manifest.Object) finding.List, frame string, faults []fault) {
	t.Helper()
	for _, f := range faults {
		var object manifest.Object
		if err := yaml.Unmarshal([]byte("---\n"+strings.Replace(frame, "%", f.yaml, 1)), &object); err != nil {
			t.Fatalf("%s: %v", f.yaml, err)
		}
		got := check(object)
		switch {
		case f.path == "" && len(got) == 0:
		case f.path == "" || len(got) != 1:
			t.Errorf("%s: got %v, want the path %q", f.yaml, got, f.path)
		case !strings.HasSuffix(got[0].Path.String(), f.path) || !strings.Contains(got[0].Hint, f.hint):
			t.Errorf("%s: got %s (%s), want %s (%s)", f.yaml, got[0].Path, got[0].Hint, f.path, f.hint)
		}
	}
}

// podFrame is a ReplicaSet whose pod has some more fields.
func podFrame(fields string) string {
	return `{metadata: {name: a}, spec: {selector: {matchLabels: {app: a}}, template: {
		metadata: {labels: {app: a}}, spec: {containers: [{name: sandbox, image: a}], ` + fields + `}}}}`
}

func TestVolumeSourcesAreJudged(t *testing.T) {
	const iscsi = "iscsi: {targetPortal: a, iqn: 'iqn.2001-04.com.example:a', "
	checkFaults(t, kubecheck.ReplicaSet, podFrame("volumes: [{name: v, %}]"), []fault{
		{"", "", ""},
		{"}, {image: {pullPolicy: x}", "", ""},
		{"}, {name: v", "volumes[1].name", "remove one"},
		{"}, {name: My_Data", "volumes[1].name", `"my-data"`},
		{"emptyDir: {}, hostPath: {path: /a}", "volumes[0]", "keep one"},
		{"emptyDir: {sizeLimit: -1}", "sizeLimit", "negative"},
		{"hostPath: {path: /a/../b}", "hostPath.path", "without '..'"},
		{"gitRepo: {repository: a, directory: /a}", "directory", "leading"},
		{"csi: {driver: Example.com, nodePublishSecretRef: {name: A}}", "nodePublishSecretRef.name", `"a"`},
		{"csi: {driver: " + strings.Repeat("a", 64) + "}", "driver", "63"},
		{"secret: {}", "secretName", "add"},
		{"secret: {secretName: a, defaultMode: 644}", "defaultMode", "write 420"},
		{"configMap: {name: a, items: [{key: a, path: a, mode: 999}]}", "mode", "511"},
		{"configMap: {name: a, items: [{key: a, path: ..a}]}", "path", "kubelet"},
		{"downwardAPI: {items: [{path: a}]}", "items[0]", "add one"},
		{"downwardAPI: {items: [{path: a, fieldRef: {fieldPath: metadata.nmae}}]}", "fieldPath", "metadata.name"},
		{"downwardAPI: {items: [{path: a, resourceFieldRef: {resource: limits.cpu}}]}", "containerName", "add"},
		{"projected: {sources: [{secret: {name: a}, downwardAPI: {}}]}", "sources[0]", "keep one"},
		{"projected: {sources: [{configMap: {name: a, items: [{key: a, path: a}, {key: b, path: a}]}}]}", "[1].path", ""},
		{"projected: {sources: [{serviceAccountToken: {path: a, expirationSeconds: 60}}]}", "expirationSeconds", "600"},
		{"nfs: {server: a, path: a}", "nfs.path", "'/'"},
		{iscsi + "initiatorName: eui.0123456789abcdef}", "", ""},
		{iscsi + "initiatorName: a}", "initiatorName", "iqn."},
		{iscsi + "chapAuthSession: true}", "secretRef", "add"},
		{"iscsi: {targetPortal: a, iqn: a}", "iqn", "iqn."},
		{"fc: {wwids: [a]}", "", ""},
		{"fc: {targetWWNs: [a]}", "lun", "add"},
		{"fc: {targetWWNs: [a], lun: 256}", "lun", "255"},
		{"gcePersistentDisk: {pdName: a, partition: -1}", "partition", "0"},
		{"awsElasticBlockStore: {volumeID: a, partition: 256}", "partition", "255"},
		{"azureDisk: {diskName: a, diskURI: /subscriptions/a}", "diskURI", "https://"},
		{"azureDisk: {diskName: a, diskURI: /subscriptions/a, kind: Managed}", "", ""},
		{"cinder: {volumeID: a, secretRef: {}}", "secretRef.name", "add"},
		{"flexVolume: {driver: a, options: {K8s.io/a: b}}", "K8s.io/a", "your own"},
		{"flocker: {datasetName: a/b}", "datasetName", "'/'"},
		{"quobyte: {registry: a, volume: a}", "registry", "host:port"},
		{"scaleIO: {gateway: a, system: a}", "volumeName", "add"},
		{"storageos: {volumeName: a, secretRef: {}}", "secretRef.name", "add"},
		{"ephemeral: {}", "volumeClaimTemplate", "add"},
	})
}

const claimSpec = "accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}, "

func TestVolumeClaimsAreJudged(t *testing.T) {
	const size = "resources: {requests: {storage: 1Gi}}"
	checkFaults(t, kubecheck.VolumeClaim, "{metadata: {name: a}, spec: {%}}", []fault{
		{claimSpec, "", ""},
		{size, "accessModes", "ReadWriteOnce"},
		{size + ", accessModes: [ReadWriteOnec]", "accessModes[0]", "ReadWriteOnce"},
		{size + ", accessModes: [ReadWriteOncePod, ReadOnlyMany]", "accessModes", "keep"},
		{"accessModes: [ReadWriteOnce]", "storage", "1Gi"},
		{"accessModes: [ReadWriteOnce], resources: {requests: {storage: 0}}", "storage", "above zero"},
		{claimSpec + "storageClassName: Fast", "storageClassName", `"fast"`},
		{claimSpec + "dataSource: {kind: Dropped}", "", ""},
		{claimSpec + "dataSourceRef: {kind: Dropped, namespace: other}", "", ""},
		{claimSpec + "dataSource: {kind: PersistentVolumeClaim}", "dataSource.name", "add"},
		{claimSpec + "dataSourceRef: {kind: VolumeSnapshot, name: a}", "kind", "apiGroup"},
		{claimSpec + "dataSource: {apiGroup: a, kind: A, name: a}, dataSourceRef: {apiGroup: a, kind: A, name: b}",
			"dataSource", "remove"},
	})
}

func TestAnEphemeralVolumesClaimHasOnlyLabelsAndAnnotations(t *testing.T) {
	volume := "volumes: [{name: v, ephemeral: {volumeClaimTemplate: {metadata: {%}, spec: {" + claimSpec + "}}}}]"
	checkFaults(t, kubecheck.ReplicaSet, podFrame(volume), []fault{
		{"labels: {a: b}, annotations: {Example.com/a: b c}", "", ""},
		{"name: a", "metadata.name", "remove"},
		{"labels: {a b: c}", "labels.a b", `"a-b"`},
		{"annotations: {a b: c}", "annotations.a b", `"a-b"`},
		{"annotations: {a: " + strings.Repeat("a", 1<<18) + "}", "annotations", "shorten"},
	})
}
