// Package checkpoints keeps the layers of sandboxes in a registry, and the checkpoints that give some of them a name.
//
// Each layer and each checkpoint has a ConfigMap in the server's namespace. A layer's is written before its manifest
// and deleted after it, and a checkpoint's exists only while its layer is whole. The server counts, hashes and streams
// a layer, and never unpacks one.
package checkpoints

import (
	"context"
	"fmt"
	"io"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/metadata"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/registry"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/quota"
)

// Owner is a team, or the namespace of a stub. Set one field only.
type Owner = apis.Owner

// OwnerOf returns whom a sandbox's checkpoints belong to.
func OwnerOf(rs metav1.Object) Owner {
	if name := rs.GetAnnotations()[apis.AnnotationTeam]; name != "" {
		return Owner{Team: name}
	}
	return Owner{Namespace: rs.GetNamespace()}
}

// repositoryOf returns the path, under the registry's prefix, that holds an owner's layers and no others.
func repositoryOf(owner Owner) string {
	const leaf = "checkpoints"
	if owner.Team != "" {
		return catalog.TeamRepository("", owner.Team)[len("/"):] + leaf
	}
	return "namespace-" + owner.Namespace + "/" + leaf
}

// Settings are the chart's values under checkpoints.
type Settings struct {
	// Registry has no prefix if checkpoints are off.
	Registry registry.Layers
	// MaxSize is that of one layer, in compressed bytes.
	MaxSize int64
	// KeepFrozen is how long a paused sandbox keeps its pod.
	KeepFrozen time.Duration
	// Grace is how long a layer is kept after the last thing that referred to it has gone.
	Grace time.Duration
}

// Daemons reaches the daemons in sandboxes. It is an *envd.Armer.
type Daemons interface {
	Checkpoint(ctx context.Context, pod *corev1.Pod, withClaims bool) (io.ReadCloser, error)
	State(ctx context.Context, pod *corev1.Pod) (apis.DaemonState, error)
}

// Options are what a Store is made from.
type Options struct {
	Settings
	// Namespace is the server's own.
	Namespace string
	Cluster   *kube.Cluster
	Daemons   Daemons
	Ledger    *quota.Ledger
	// QuotaOf returns the quota that is in force for a team.
	QuotaOf func(team string) team.Quota
}

// Store keeps layers and checkpoints. Every replica has one, and it is safe for concurrent use.
type Store struct {
	Options

	configMaps typedcorev1.ConfigMapInterface
	metadata   metadata.ResourceInterface
	records    *records
	uploads    *streams
	downloads  *streams
}

// New returns a Store, which must then be registered with the manager.
func New(o Options) (*Store, error) {
	client, err := metadata.NewForConfig(o.Cluster.Config)
	if err != nil {
		return nil, fmt.Errorf("connecting to the cluster: %w", err)
	}
	s := &Store{
		Options:    o,
		configMaps: o.Cluster.CoreV1().ConfigMaps(o.Namespace),
		metadata:   client.Resource(corev1.SchemeGroupVersion.WithResource("configmaps")).Namespace(o.Namespace),
		uploads:    newStreams(maxUploads),
		downloads:  newStreams(maxDownloads),
	}
	if !s.Enabled() {
		return s, nil
	}
	s.records, err = newRecords(s.metadata, o.Ledger)
	return s, err
}

// Enabled reports whether there is a registry. A nil Store has none.
func (s *Store) Enabled() bool { return s != nil && s.Registry.Prefix != "" }
