package apis

import (
	"encoding/json"
	"time"
)

// The ConfigMaps in the server's namespace that record what is in the checkpoint registry.
const (
	// LabelCheckpointID marks the ConfigMap of a checkpoint, and holds its ID.
	LabelCheckpointID = "helm-sandbox/checkpoint-id"
	// LabelCheckpointOwner, on the same ConfigMap, holds a hash of its Owner.
	LabelCheckpointOwner = "helm-sandbox/checkpoint-owner"
	// LabelLayer is "true" on the ConfigMap of a layer.
	LabelLayer = "helm-sandbox/layer"
	// AnnotationRecord holds a Checkpoint or a StoredLayer, so that a list needs only the ConfigMaps' metadata.
	AnnotationRecord = StatusPrefix + "record"
	// AnnotationUnusedSince is when the leader found that nothing refers to a layer.
	AnnotationUnusedSince = StatusPrefix + "unused-since"
	// KeyCheckpointRequest holds the SandboxData, less its variables, of the sandbox that a checkpoint was taken of.
	KeyCheckpointRequest = "request.json"
)

// The handle of a namespace's checkpoint is a ConfigMap in that namespace, by which its users list and delete the
// checkpoint. They can write it, so the server never reads it, and only asks whether it exists.
const (
	// LabelCheckpointHandle is "true" on a handle.
	LabelCheckpointHandle = "helm-sandbox/checkpoint-handle"
	// KeyCheckpoint holds a copy of the Checkpoint.
	KeyCheckpoint = "checkpoint.json"
)

// CheckpointHandleName returns the name of a checkpoint's handle.
func CheckpointHandleName(checkpoint string) string { return "sandbox-checkpoint-" + checkpoint }

// AnnotationCheckpointResult holds a CheckpointResult for as long as a sandbox has RequestTakeCheckpoint.
const AnnotationCheckpointResult = StatusPrefix + "take-checkpoint"

// Owner is whom a checkpoint or a layer belongs to: a team, or else the namespace of a stub.
type Owner struct {
	Team      string `json:"team,omitempty"`
	Namespace string `json:"namespace,omitempty"`
}

// String names the owner in a message.
func (o Owner) String() string {
	if o.Team != "" {
		return "team " + o.Team
	}
	return "namespace " + o.Namespace
}

// Checkpoint is a layer that has a name. It never changes.
type Checkpoint struct {
	// Name is unique among its owner's checkpoints. It is the ID if none was given.
	Name  string    `json:"name"`
	ID    string    `json:"id"`
	Owner Owner     `json:"owner"`
	Layer Layer     `json:"layer"`
	Taken time.Time `json:"taken"`
	// Sandbox, SandboxID and Template say what it was taken of.
	Sandbox   string `json:"sandbox"`
	SandboxID string `json:"sandboxID"`
	Template  string `json:"template"`
	// Source is that sandbox's AnnotationSource.
	Source string `json:"source,omitempty"`
}

// Files returns what a sandbox that starts from the checkpoint is given.
func (c *Checkpoint) Files() Files { return Files{Layer: c.Layer, Checkpoint: c.Name, Taken: c.Taken} }

// StoredLayer is what the server needs to count a layer, and to delete it.
type StoredLayer struct {
	Layer
	Owner Owner `json:"owner"`
	// Namespace and Sandbox name the ReplicaSet that it was taken of.
	Namespace string `json:"namespace"`
	Sandbox   string `json:"sandbox"`
	// Manifest and Config are the digests of what is stored beside the layer.
	Manifest string `json:"manifest"`
	Config   string `json:"config"`
}

// CheckpointResult answers a RequestTakeCheckpoint.
type CheckpointResult struct {
	Name    string    `json:"name"`
	Started time.Time `json:"started"`
	// ID is set once the checkpoint is stored.
	ID string `json:"id,omitempty"`
	// Problem says why there is no checkpoint.
	Problem string `json:"problem,omitempty"`
}

// CheckpointResultOf reads it from a ReplicaSet's annotations. Without the annotation, it has no name.
func CheckpointResultOf(annotations map[string]string) CheckpointResult {
	var result CheckpointResult
	_ = json.Unmarshal([]byte(annotations[AnnotationCheckpointResult]), &result) // Only the server writes it.
	return result
}

// Answers reports whether this is the final answer to the request for a name.
func (r CheckpointResult) Answers(name string) bool {
	return r.Name == name && (r.ID != "" || r.Problem != "")
}
