package apis

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// KeyReport is the report's key in its ConfigMap.
const KeyReport = "status.json"

// ReportName returns the name of that ConfigMap, given the configuration's.
func ReportName(config string) string { return config + "-pools" }

// Report is what the leader knows of pools and sandboxes, kept for the plugin and the other replicas to read.
type Report struct {
	Pools []PoolStatus `json:"pools"`
	// Sandboxes are those that have a problem.
	Sandboxes []SandboxStatus `json:"sandboxes"`
	// TemplateUsage is by a template's identity.
	Usage map[string]TemplateUsage `json:"usage,omitempty"`
	// Findings are the first that the templates in force would be refused for, if they were saved today.
	Findings []StoredFinding `json:"findings,omitempty"`
	// Teams are those that the values name or that use anything. Of very many, they are the nearest to a limit.
	Teams []TeamQuotas `json:"teams,omitempty"`
	// FilesLost are the sandboxes that lost files most recently.
	FilesLost []SandboxLoss `json:"filesLost,omitempty"`
	// Pauses are those of the sandboxes that are paused or stopped, or whose last pause failed. They are the latest.
	Pauses []SandboxPause `json:"pauses,omitempty"`
}

// SandboxPause is the state of one sandbox's pause.
type SandboxPause struct {
	Namespace string     `json:"namespace"`
	Name      string     `json:"name"`
	Phase     PausePhase `json:"phase,omitempty"`
	Since     time.Time  `json:"since"`
	Problem   string     `json:"trouble,omitempty"`
}

// SandboxLoss is a sandbox that has lost files.
type SandboxLoss struct {
	Namespace string `json:"namespace"`
	Name      string `json:"name"`
	FilesLost
}

// StoredFinding is a finding in a configuration, or in a team's template, that the server has loaded all the same.
type StoredFinding struct {
	Rule     string `json:"rule"`
	Severity string `json:"severity"`
	Message  string `json:"message"`
	File     string `json:"file"`
	Line     int    `json:"line"`
	Column   int    `json:"column"`
	Template string `json:"template"`
	Hint     string `json:"hint"`
	// Team is empty for the shared configuration.
	Team string `json:"team,omitempty"`
}

// TemplateUsage counts the sandboxes that a template has made.
type TemplateUsage struct {
	Count int64     `json:"count"`
	Last  time.Time `json:"last"`
}

// PoolStatus is the level of one pool.
type PoolStatus struct {
	Key      string `json:"pool"`
	Template string `json:"template"`
	Team     string `json:"team,omitempty"`
	// Namespace is empty in the report of an earlier release, whose pools are all in the default namespace.
	Namespace string `json:"namespace,omitempty"`
	Wanted    int    `json:"wanted"`
	Ready     int    `json:"ready"`
	Starting  int    `json:"starting"`
	Outdated  int    `json:"outdated"`
	// Problem also says so if the outdated members are kept, because no new one can start.
	Problem string `json:"trouble,omitempty"`
}

// SandboxStatus is one that the server cannot bring to what it should be.
type SandboxStatus struct {
	Namespace string `json:"namespace"`
	Name      string `json:"name"`
	Problem   string `json:"trouble"`
}

// ErrUnreadableReport is the error for a report that someone has edited.
var ErrUnreadableReport = errors.New("the server's report is not readable")

// ReadReport parses a ConfigMap's data. Before the first report, there is an empty one.
func ReadReport(data map[string]string) (Report, error) {
	r := Report{Pools: []PoolStatus{}, Sandboxes: []SandboxStatus{}}
	if text := data[KeyReport]; text != "" {
		if err := json.Unmarshal([]byte(text), &r); err != nil {
			return r, fmt.Errorf("%w: %w", ErrUnreadableReport, err)
		}
	}
	return r, nil
}
