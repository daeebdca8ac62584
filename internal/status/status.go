// Package status is the leader's report on pools and sandboxes, which it keeps in a ConfigMap for
// the plugin and the other replicas to read.
package status

import (
	"encoding/json"
	"fmt"
)

// Key is the report's key in its ConfigMap.
const Key = "status.json"

// Name returns the name of that ConfigMap, given the configuration's.
func Name(config string) string { return config + "-pools" }

// Report is stored: add fields, and change none.
type Report struct {
	Pools []Pool `json:"pools"`
	// Sandboxes are those in trouble.
	Sandboxes []Sandbox `json:"sandboxes"`
}

// Pool is the level of one pool.
type Pool struct {
	Key      string `json:"pool"`
	Template string `json:"template"`
	Team     string `json:"team,omitempty"`
	Wanted   int    `json:"wanted"`
	Ready    int    `json:"ready"`
	Starting int    `json:"starting"`
	Outdated int    `json:"outdated"`
	Trouble  string `json:"trouble,omitempty"`
}

// Sandbox is one that the server cannot bring to what it should be.
type Sandbox struct {
	Namespace string `json:"namespace"`
	Name      string `json:"name"`
	Trouble   string `json:"trouble"`
}

// Read parses a ConfigMap's data. Before the first report, there is an empty one.
func Read(data map[string]string) (Report, error) {
	r := Report{Pools: []Pool{}, Sandboxes: []Sandbox{}}
	if text := data[Key]; text != "" {
		if err := json.Unmarshal([]byte(text), &r); err != nil {
			return r, fmt.Errorf("reading the server's report: %w", err)
		}
	}
	return r, nil
}
