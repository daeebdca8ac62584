package library

import (
	"encoding/json"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/manifest"
)

const (
	label   = "helm-sandbox/team-template"
	dataKey = "template.json"
)

// Record is a team's template, in a ConfigMap of its own. It is stored: add fields, and change none.
type Record struct {
	Version int    `json:"version"`
	Team    string `json:"team"`
	Name    string `json:"name"`
	// User made it.
	User      string    `json:"user"`
	Public    bool      `json:"public,omitempty"`
	CreatedAt time.Time `json:"createdAt"`
	UpdatedAt time.Time `json:"updatedAt"`
	// Entry is the template as a catalogue would have it.
	Entry json.RawMessage `json:"entry,omitempty"`
	// Spec is what Sandbox0's routes were sent, to be given back as it was.
	Spec json.RawMessage `json:"spec,omitempty"`
	// Builds are the latest, oldest first, and BuildCount counts all. Serving is the one that Entry came from.
	Builds     []Build        `json:"builds,omitempty"`
	BuildCount int            `json:"buildCount,omitempty"`
	Serving    string         `json:"serving,omitempty"`
	Tags       map[string]Tag `json:"tags,omitempty"`
}

func objectName(team, name string) string {
	return "helm-sandbox-template-" + manifest.Hash(map[string]string{"team": team}) + manifest.Hash(map[string]string{"name": name})
}

func readRecord(cm *corev1.ConfigMap) (*Record, error) {
	r := &Record{}
	if err := json.Unmarshal([]byte(cm.Data[dataKey]), r); err != nil {
		return nil, fmt.Errorf("reading ConfigMap %s: %w", cm.Name, err)
	}
	if objectName(r.Team, r.Name) != cm.Name {
		return nil, fmt.Errorf("the template in ConfigMap %s is not the one that its name stands for", cm.Name)
	}
	return r, nil
}

func (r *Record) writeTo(cm *corev1.ConfigMap) {
	cm.Name, cm.Data = objectName(r.Team, r.Name), map[string]string{dataKey: string(manifest.JSON(r))}
	metav1.SetMetaDataLabel(&cm.ObjectMeta, label, manifest.LabelValue(r.Team))
}
