// Package sandbox merges a request with its template into the record that describes one sandbox.
package sandbox

import (
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
)

// Sandbox is what sandbox.yaml sees as .Sandbox.
type Sandbox struct {
	apis.SandboxData
	TemplateObj catalog.Template `json:"-"`
}

// End returns when a sandbox that has a timeout is deleted.
func (s *Sandbox) End(created time.Time) time.Time {
	return created.Add(time.Duration(s.Timeout) * time.Second)
}

// Data returns the record as it is stored in the sandbox-data annotation.
func (s *Sandbox) Data() string { return string(manifest.JSON(s)) }

// FromData reads a sandbox-data annotation.
func FromData(data string) (*Sandbox, error) {
	s := &Sandbox{}
	if err := json.Unmarshal([]byte(data), s); err != nil {
		return nil, fmt.Errorf("reading the %s annotation: %w", apis.AnnotationData, err)
	}
	return s, nil
}

// Resources returns the sandbox's CPU and memory.
func (s *Sandbox) Resources() apis.Resources {
	return apis.Resources{CPU: s.CPU, Memory: s.Memory, CPULimit: s.CPULimit, MemoryLimit: s.MemoryLimit}
}

// SetResources replaces the sandbox's CPU and memory.
func (s *Sandbox) SetResources(r apis.Resources) {
	s.CPU = r.CPU
	s.Memory = r.Memory
	s.CPULimit = r.CPULimit
	s.MemoryLimit = r.MemoryLimit
}

// Labels returns the labels that identify the sandbox and its pod.
func (s *Sandbox) Labels() map[string]string {
	return map[string]string{
		apis.LabelName:     manifest.LabelValue(s.Name),
		apis.LabelID:       s.ID,
		apis.LabelUser:     manifest.LabelValue(s.User),
		apis.LabelTemplate: manifest.LabelValue(s.Template),
		apis.LabelPool:     strconv.FormatBool(s.IsPool),
	}
}
