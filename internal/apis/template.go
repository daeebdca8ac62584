package apis

import (
	"encoding/json"
	"time"
)

// The ConfigMap of a team's template.
const (
	// TeamTemplatePrefix starts its name, which ends in digests of the team's and the template's names.
	TeamTemplatePrefix = ServerName + "-template-"
	// KeyTeamTemplate holds the TeamTemplate.
	KeyTeamTemplate = "template.json"
)

// TeamTemplate is a template that a team made through the HTTP API.
type TeamTemplate struct {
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
	// GetsDaemon is set once a release that has the built-in daemon has written Entry. An older entry keeps running as
	// it did, because its commands may start a daemon of their own on the same port.
	GetsDaemon bool `json:"getsDaemon,omitempty"`
	// Spec is what Sandbox0's routes were sent, to be given back as it was.
	Spec json.RawMessage `json:"spec,omitempty"`
	// Builds are the latest ones, oldest first.
	Builds []Build `json:"builds,omitempty"`
	// BuildCount also counts those that Builds no longer holds.
	BuildCount int `json:"buildCount,omitempty"`
	// Serving is the ID of the build that Entry came from.
	Serving string         `json:"serving,omitempty"`
	Tags    map[string]Tag `json:"tags,omitempty"`
}

// The statuses of a build.
const (
	// BuildWaiting has not been started, or is in the queue.
	BuildWaiting = "waiting"
	BuildRunning = "building"
	BuildReady   = "ready"
	BuildFailed  = "error"
)

// Build is one attempt to build a team's template.
type Build struct {
	ID     string `json:"id"`
	Status string `json:"status"`
	// User created the build. Builds of the first release lack it.
	User     string `json:"user,omitempty"`
	CPUCount int    `json:"cpuCount"`
	MemoryMB int    `json:"memoryMB"`
	// Tags move to the build when it is ready.
	Tags       []string  `json:"tags,omitempty"`
	CreatedAt  time.Time `json:"createdAt"`
	StartedAt  time.Time `json:"startedAt,omitzero"`
	FinishedAt time.Time `json:"finishedAt,omitzero"`
	// Entry is set when the build starts, and names the built image once it is ready.
	Entry json.RawMessage `json:"entry,omitempty"`
	// PlanSize is the size of the steps, which are stored beside the template.
	PlanSize int `json:"planSize,omitempty"`
	// Namespace is where its Job runs. Without it, that is the release's.
	Namespace string `json:"namespace,omitempty"`
	// NoSteps is set if the build has no Job. A release that had no trials ended such a build as it started.
	NoSteps bool `json:"noSteps,omitempty"`
	// Uploads are the hashes of the files that its steps copy.
	Uploads []string `json:"uploads,omitempty"`
	// OnTrial is set while its image is built, and no sandbox of it has started yet.
	OnTrial bool `json:"onTrial,omitempty"`
	// Remark is a last line for its log.
	Remark string `json:"remark,omitempty"`
	// DiskSizeMB is the size of its image's files, if that is known.
	DiskSizeMB int64 `json:"diskSizeMB,omitempty"`
	// Reason and Step say why and where it failed.
	Reason string `json:"reason,omitempty"`
	Step   string `json:"step,omitempty"`
}

// Done reports whether the build has ended.
func (b *Build) Done() bool { return b.Status == BuildReady || b.Status == BuildFailed }

// DefaultTag marks the build that a bare name means. Without it, that is the last good one.
const DefaultTag = "default"

// Tag names a ready build.
type Tag struct {
	BuildID   string    `json:"buildID"`
	CreatedAt time.Time `json:"createdAt"`
}
