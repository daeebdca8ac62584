// Package status is the leader's report on pools and sandboxes, which it keeps in a ConfigMap for
// the plugin and the other replicas to read.
package status

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"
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
	// Usage is by a template's identity.
	Usage map[string]Usage `json:"usage,omitempty"`
}

// Usage counts the sandboxes that a template has made.
type Usage struct {
	Count int64     `json:"count"`
	Last  time.Time `json:"last"`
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

// ErrUnreadable is the error for a report that someone has edited.
var ErrUnreadable = errors.New("the server's report is not readable")

// Read parses a ConfigMap's data. Before the first report, there is an empty one.
func Read(data map[string]string) (Report, error) {
	r := Report{Pools: []Pool{}, Sandboxes: []Sandbox{}}
	if text := data[Key]; text != "" {
		if err := json.Unmarshal([]byte(text), &r); err != nil {
			return r, fmt.Errorf("%w: %w", ErrUnreadable, err)
		}
	}
	return r, nil
}
