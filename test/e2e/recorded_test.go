//go:build e2e && lab

package e2e

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	. "helm-sandbox/test/harness"
)

var recordRelease = flag.Bool("record", false, "record testdata/release/cluster.json from the last release")

var recordingPath = Path("testdata", "release", "cluster.json")

// recording is what the last release stored in a lab. Its Secret has signed nothing outside that lab.
type recording struct {
	Made        legacy              `json:"made"`
	Signing     corev1.Secret       `json:"signing"`
	ConfigMaps  []corev1.ConfigMap  `json:"configMaps"`
	ReplicaSets []appsv1.ReplicaSet `json:"replicaSets"`
}

func recordObjects(t *testing.T, made legacy) {
	signing, err := cluster.CoreV1().Secrets(System).Get(t.Context(), "helm-sandbox-signing", metav1.GetOptions{})
	Must(t, err)
	ours := metav1.ListOptions{FieldSelector: "metadata.name!=kube-root-ca.crt"}
	configMaps, err := cluster.CoreV1().ConfigMaps(System).List(t.Context(), ours)
	Must(t, err)

	r := recording{Made: made, Signing: *signing, ConfigMaps: configMaps.Items}
	r.ReplicaSets = cluster.ReplicaSets(t, "sbx-id")
	// An owner must be created before what it owns.
	slices.SortStableFunc(r.ConfigMaps, func(a, b corev1.ConfigMap) int {
		return len(a.OwnerReferences) - len(b.OwnerReferences)
	})
	dropBookkeeping(&r.Signing.ObjectMeta)
	for i := range r.ConfigMaps {
		dropBookkeeping(&r.ConfigMaps[i].ObjectMeta)
	}
	for i := range r.ReplicaSets {
		dropBookkeeping(&r.ReplicaSets[i].ObjectMeta)
		r.ReplicaSets[i].Status = appsv1.ReplicaSetStatus{}
	}
	text, err := json.MarshalIndent(r, "", " ")
	Must(t, err)
	Must(t, os.WriteFile(recordingPath, append(text, '\n'), 0o600))
}

func dropBookkeeping(meta *metav1.ObjectMeta) {
	meta.ResourceVersion = ""
	meta.ManagedFields = nil
}

// notRestorable matches the paths of the values that depend on a sandbox's UID or on when it was created.
var notRestorable = regexp.MustCompile(`\.(\w+AccessToken|startedAt|endAt|created_at|spawnCount|lastSpawnedAt)$`)

// restoreObjects creates the recorded objects, while no server runs. They differ from the recording in two ways:
// the API server gives each a new UID, and the sandboxes' timeouts count from now.
func restoreObjects(t *testing.T) legacy {
	var r recording
	Must(t, json.Unmarshal([]byte(Read(t, recordingPath)), &r))
	_, err := cluster.CoreV1().Secrets(System).Create(t.Context(), &r.Signing, metav1.CreateOptions{})
	Must(t, err)

	newUIDs := map[types.UID]types.UID{}
	for _, cm := range r.ConfigMaps {
		for i, owner := range cm.OwnerReferences {
			cm.OwnerReferences[i].UID = newUIDs[owner.UID]
		}
		created, err := cluster.CoreV1().ConfigMaps(System).Create(t.Context(), &cm, metav1.CreateOptions{})
		Must(t, err)
		newUIDs[cm.UID] = created.UID
	}

	const createdKey, sourceKey = "status.helm-sandbox/created", "status.helm-sandbox/source"
	for _, rs := range r.ReplicaSets {
		if rs.Annotations[createdKey] != "" {
			rs.Annotations[createdKey] = time.Now().UTC().Format(time.RFC3339Nano)
		}
		source := newUIDs[types.UID(rs.Annotations[sourceKey])]
		if source != "" {
			rs.Annotations[sourceKey] = string(source)
		}
		created, err := cluster.AppsV1().ReplicaSets(Sandboxes).Create(t.Context(), &rs, metav1.CreateOptions{})
		Must(t, err)
		if rs.Labels["sbx-id"] == r.Made.ID {
			r.Made.Token = r.tokenFor(t, rs.UID, created.UID)
		}
	}

	for _, values := range r.Made.Replies {
		maps.DeleteFunc(values, func(path, _ string) bool { return notRestorable.MatchString(path) })
	}
	return r.Made
}

// tokenFor returns the token that the release would have given for a sandbox's new UID.
// The recorded token proves that this is how the release signed.
func (r *recording) tokenFor(t *testing.T, recordedUID, newUID types.UID) string {
	sign := func(uid types.UID) string {
		mac := hmac.New(sha256.New, r.Signing.Data["secret"])
		fmt.Fprintf(mac, `["access",%q]`, uid)
		return hex.EncodeToString(mac.Sum(nil))
	}
	if sign(recordedUID) != r.Made.Token {
		t.Fatal("the recorded token was not signed in the way that this test expects")
	}
	return sign(newUID)
}
