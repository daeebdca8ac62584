package apis

import (
	"encoding/json"
	"time"
)

// AnnotationHolder holds Holding. Only a sandbox whose files a drain can save has it.
const AnnotationHolder = StatusPrefix + "holder"

// Holder is the container that has a sandbox's latest files. The zero value means that none has.
type Holder struct {
	Pod       string `json:"pod,omitempty"`
	PodUID    string `json:"podUID,omitempty"`
	Container string `json:"container,omitempty"`
	// PauseSince is the Since of the sandbox's Pause when the container became the holder.
	PauseSince time.Time `json:"pauseSince,omitzero"`
}

// Holding says which of a sandbox's pods the server must hear from before it arms another.
type Holding struct {
	Holder
	// Released has the UIDs of the terminating pods from which nothing more is wanted.
	Released []string `json:"released,omitempty"`
}

// HoldingOf reads it from a ReplicaSet's annotations.
func HoldingOf(annotations map[string]string) Holding {
	var holding Holding
	_ = json.Unmarshal([]byte(annotations[AnnotationHolder]), &holding) // Only the server writes it.
	return holding
}
