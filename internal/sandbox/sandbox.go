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

	"helm-sandbox/internal/catalog"
	"helm-sandbox/internal/manifest"
)

// Sandbox is what sandbox.yaml sees as .Sandbox. Its field names and JSON keys are agent-sandbox's.
type Sandbox struct {
	Name        string            `json:"name"`
	Template    string            `json:"template"`
	User        string            `json:"user"`
	IsPool      bool              `json:"isPool"`
	Cmd         string            `json:"cmd,omitempty"`
	Args        []string          `json:"args,omitempty"`
	ID          string            `json:"id"`
	App         string            `json:"app,omitempty"`
	Image       string            `json:"image"`
	Workdir     string            `json:"workdir,omitempty"`
	EnvVars     map[string]string `json:"envVars,omitempty"`
	Metadata    map[string]string `json:"metadata,omitempty"`
	Timeout     int               `json:"timeout"`
	IdleTimeout int               `json:"idle_timeout,omitempty"`
	CPU         string            `json:"cpu"`
	Memory      string            `json:"memory"`
	CPULimit    string            `json:"cpu_limit"`
	MemoryLimit string            `json:"memory_limit"`
	Port        int               `json:"port"`
	// Status and CreatedAt are filled in only in the API's replies, so that renders are reproducible.
	Status    string `json:"status,omitempty"`
	CreatedAt string `json:"created_at,omitempty"`

	TemplateObj catalog.Template `json:"-"`
}

// Never is the timeout of a sandbox that lives until it is deleted.
const Never = -1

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
		return nil, fmt.Errorf("reading the %s annotation: %w", AnnotationData, err)
	}
	return s, nil
}

// Resources returns the sandbox's CPU and memory.
func (s *Sandbox) Resources() catalog.Resources {
	return catalog.Resources{CPU: s.CPU, Memory: s.Memory, CPULimit: s.CPULimit, MemoryLimit: s.MemoryLimit}
}

// SetResources replaces the sandbox's CPU and memory.
func (s *Sandbox) SetResources(r catalog.Resources) {
	s.CPU, s.Memory, s.CPULimit, s.MemoryLimit = r.CPU, r.Memory, r.CPULimit, r.MemoryLimit
}

// Labels returns the labels that identify the sandbox and its pod.
func (s *Sandbox) Labels() map[string]string {
	return map[string]string{
		LabelName:     manifest.LabelValue(s.Name),
		LabelID:       s.ID,
		LabelUser:     manifest.LabelValue(s.User),
		LabelTemplate: manifest.LabelValue(s.Template),
		LabelPool:     fmt.Sprint(s.IsPool),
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

// Stamp returns a time as our annotations hold it.
func Stamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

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
