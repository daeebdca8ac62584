// Package sandbox merges a request with its template into the record that describes one sandbox.
package sandbox

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/validation"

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
	s.CPU, s.Memory, s.CPULimit, s.MemoryLimit = r.CPU, r.Memory, r.CPULimit, r.MemoryLimit
}

// Labels returns the labels that identify the sandbox and its pod.
func (s *Sandbox) Labels() map[string]string {
	return map[string]string{
		apis.LabelName:     manifest.LabelValue(s.Name),
		apis.LabelID:       s.ID,
		apis.LabelUser:     manifest.LabelValue(s.User),
		apis.LabelTemplate: manifest.LabelValue(s.Template),
		apis.LabelPool:     fmt.Sprint(s.IsPool),
	}
}

// NewID returns a random ID.
func NewID() string {
	id := make([]byte, 16)
	_, _ = rand.Read(id) // It never fails.
	return hex.EncodeToString(id)
}

// IsID reports whether text has the form of an ID.
func IsID(text string) bool { return len(text) == 32 && strings.Trim(text, "0123456789abcdef") == "" }

// IDFor returns the ID of a sandbox that has a name.
func IDFor(namespace, name string) string {
	sum := sha256.Sum256([]byte(namespace + "/" + name))
	return hex.EncodeToString(sum[:16])
}

// NameFor returns the name of a sandbox that was given none.
func NameFor(template, id string) string {
	const idLength = 12
	slug := strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= '0' && r <= '9' {
			return r
		}
		return '-'
	}, strings.ToLower(template))
	slug = strings.Trim(slug[:min(len(slug), validation.DNS1123LabelMaxLength-len("sbx--")-idLength)], "-")
	return strings.TrimSuffix("sbx-"+slug, "-") + "-" + id[:idLength]
}
