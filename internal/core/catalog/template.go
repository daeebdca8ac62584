package catalog

import (
	"slices"
	"strconv"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// Template is one kind of sandbox. schemas/templates.schema.json describes its fields, and
// sandbox.yaml reads them by their Go names, as .Sandbox.TemplateObj.
type Template struct {
	Name                 string            `json:"name"`
	Description          string            `json:"description,omitempty"`
	Image                string            `json:"image,omitempty"`
	Type                 string            `json:"type,omitempty"`
	Pattern              string            `json:"pattern,omitempty"`
	Examples             map[string]string `json:"examples,omitempty"`
	Port                 int               `json:"port,omitempty"`
	Cmd                  string            `json:"cmd,omitempty"`
	Args                 []string          `json:"args,omitempty"`
	EnvVars              map[string]string `json:"envVars,omitempty"`
	Metadata             map[string]string `json:"metadata,omitempty"`
	Resources            apis.Resources    `json:"resources,omitzero"`
	NoStartupProbe       bool              `json:"noStartupProbe,omitempty"`
	Pool                 Pool              `json:"pool,omitzero"`
	TemplateRef          string            `json:"templateRef,omitempty"`
	Patch                manifest.Object   `json:"patch,omitempty"`
	VolumeClaimTemplates []manifest.Object `json:"volumeClaimTemplates,omitempty"`
	// WarmProcesses, even if empty, puts the sandbox under sandbox-init.
	WarmProcesses []apis.Process `json:"warmProcesses,omitzero"`
	Network       *apis.Network  `json:"network,omitempty"`
	Envd          apis.EnvdMode  `json:"envd,omitempty"`
	// User and Workdir are the daemon's defaults for commands and files.
	User    string `json:"user,omitempty"`
	Workdir string `json:"workdir,omitempty"`
	// Aliases are further IDs that name this template.
	Aliases []string `json:"aliases,omitempty"`
}

// Dynamic reports whether the template matches IDs by pattern.
func (t *Template) Dynamic() bool { return t.Type == "dynamic" }

// WithOwnObjects returns a copy that shares no manifest.Object with the template. Those are the only maps that
// sandbox.yaml's functions, such as set and merge, can change.
func (t *Template) WithOwnObjects() Template {
	own := *t
	own.Patch = manifest.Copy(t.Patch)
	own.VolumeClaimTemplates = slices.Clone(t.VolumeClaimTemplates)
	for i, claim := range t.VolumeClaimTemplates {
		own.VolumeClaimTemplates[i] = manifest.Copy(claim)
	}
	own.Pool.Subsets = slices.Clone(t.Pool.Subsets)
	for i, subset := range t.Pool.Subsets {
		own.Pool.Subsets[i].Patch = manifest.Copy(subset.Patch)
	}
	return own
}

// Pool describes the idle sandboxes that are kept ready for a template.
type Pool struct {
	Size           int            `json:"size,omitempty"`
	MinIdle        int            `json:"minIdle,omitempty"`
	MaxIdle        int            `json:"maxIdle,omitempty"`
	ReadySize      int            `json:"readySize,omitempty"`
	ProbePort      int            `json:"probePort,omitempty"`
	WarmupCmd      Command        `json:"warmupCmd,omitzero"`
	StartupCmd     Command        `json:"startupCmd,omitzero"`
	StartupTimeout string         `json:"startupTimeout,omitempty"`
	PassEnv        bool           `json:"passEnv,omitempty"`
	Resources      apis.Resources `json:"resources,omitzero"`
	Subsets        []Subset       `json:"subsets,omitempty"`
}

// Subset is a further pool of patched members.
type Subset struct {
	Name  string          `json:"name"`
	Size  int             `json:"size,omitempty"`
	Patch manifest.Object `json:"patch,omitempty"`
}

// Bounds returns the minimum and the maximum number of members, not counting subsets.
func (p Pool) Bounds() (minIdle, maxIdle int) {
	minIdle = max(p.Size, p.MinIdle)
	return minIdle, max(minIdle, p.MaxIdle)
}

// Capacity returns the maximum number of members, including those of the subsets.
func (p Pool) Capacity() int {
	_, total := p.Bounds()
	for _, subset := range p.Subsets {
		total += subset.Size
	}
	return total
}

const defaultStartupTimeout = 30 * time.Second

// Timeout returns how long a claimed member may take to serve. A number without a unit means seconds.
func (p Pool) Timeout() time.Duration {
	text := p.StartupTimeout
	if _, err := strconv.Atoi(text); err == nil {
		text += "s"
	}
	if timeout, err := time.ParseDuration(text); err == nil && timeout > 0 {
		return timeout
	}
	return defaultStartupTimeout
}
