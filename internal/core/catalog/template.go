package catalog

import (
	"slices"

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
	// CheckpointRef names the checkpoint from which the sandboxes start.
	CheckpointRef CheckpointRef `json:"checkpointRef,omitzero"`
}

// CheckpointRef is spelled as OpenKruise spells it.
type CheckpointRef struct {
	Name string `json:"name"`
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
