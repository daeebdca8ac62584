package catalog

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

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
	Namespaces     Namespaces     `json:"namespaces,omitzero"`
}

// Namespaces say where a template has pools. They are written as a list, or as a map that gives each a size.
type Namespaces struct {
	List  []string
	Sizes map[string]int
}

// UnmarshalJSON reads either form.
func (n *Namespaces) UnmarshalJSON(data []byte) error {
	if data[0] == '[' {
		return json.Unmarshal(data, &n.List)
	}
	return json.Unmarshal(data, &n.Sizes)
}

// MarshalJSON writes the form that was read.
func (n Namespaces) MarshalJSON() ([]byte, error) {
	if n.List != nil {
		return json.Marshal(n.List)
	}
	return json.Marshal(n.Sizes)
}

// Names returns each namespace once, in order. It is nil if there are none.
func (n Namespaces) Names() []string {
	names := slices.AppendSeq(slices.Clone(n.List), maps.Keys(n.Sizes))
	if len(names) == 0 {
		return nil
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// In returns the pool as it is in one of its namespaces.
func (p Pool) In(namespace string) Pool {
	if size, hasOwnSize := p.Namespaces.Sizes[namespace]; hasOwnSize {
		p.Size = size
	}
	p.Namespaces = Namespaces{}
	return p
}

// Subset is a further pool of patched members.
type Subset struct {
	Name  string          `json:"name"`
	Size  int             `json:"size,omitempty"`
	Patch manifest.Object `json:"patch,omitempty"`
}

// Bounds returns the minimum and the maximum number of members in one namespace, not counting subsets.
func (p Pool) Bounds() (minIdle, maxIdle int) {
	minIdle = max(p.Size, p.MinIdle)
	return minIdle, max(minIdle, p.MaxIdle)
}

// Totals returns the minimum and the maximum number of members, in all subsets and namespaces together.
func (p Pool) Totals() (least, most int) {
	names := p.Namespaces.Names()
	if names == nil {
		names = []string{""} // It stands for the default namespace.
	}
	inSubsets := 0
	for _, subset := range p.Subsets {
		inSubsets += subset.Size
	}
	for _, name := range names {
		minIdle, maxIdle := p.In(name).Bounds()
		least += minIdle + inSubsets
		most += maxIdle + inSubsets
	}
	return least, most
}

// Capacity returns the maximum number of members, in all subsets and namespaces together.
func (p Pool) Capacity() int {
	_, most := p.Totals()
	return most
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
