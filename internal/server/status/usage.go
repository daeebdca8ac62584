package status

import (
	"maps"
	"slices"
	"time"

	"helm-sandbox/internal/apis"
)

// maxTemplatesCounted keeps deleted templates from filling the ConfigMap.
const maxTemplatesCounted = 4000

// sandboxStart is the start of one sandbox.
type sandboxStart struct {
	template string
	at       time.Time
	// preexisting is set if the sandbox was there when this leader took over. The previous one may have counted it.
	preexisting bool
}

// CountStart counts a sandbox under its template's identity. Preexisting says that the sandbox was already there
// when this leader took over.
func (r *Reporter) CountStart(template string, at time.Time, preexisting bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.uncounted = append(r.uncounted, sandboxStart{template: template, at: at, preexisting: preexisting})
	signal(r.drifted)
}

// usageCounter counts each template's sandboxes, and carries on from the previous leader's counts.
type usageCounter struct {
	inherited map[string]apis.TemplateUsage
	current   map[string]apis.TemplateUsage
}

func newUsageCounter(inherited map[string]apis.TemplateUsage) *usageCounter {
	current := map[string]apis.TemplateUsage{}
	maps.Copy(current, inherited)
	return &usageCounter{inherited: inherited, current: current}
}

func (c *usageCounter) add(starts []sandboxStart) {
	for _, start := range starts {
		alreadyCounted := start.preexisting && !start.at.After(c.inherited[start.template].Last)
		if alreadyCounted {
			continue
		}
		usage := c.current[start.template]
		usage.Count++
		if start.at.After(usage.Last) {
			usage.Last = start.at
		}
		c.current[start.template] = usage
	}
	c.dropLeastRecent()
}

func (c *usageCounter) dropLeastRecent() {
	if len(c.current) <= maxTemplatesCounted {
		return
	}
	newestFirst := slices.SortedFunc(maps.Keys(c.current), func(a, b string) int {
		return c.current[b].Last.Compare(c.current[a].Last)
	})
	for _, template := range newestFirst[maxTemplatesCounted:] {
		delete(c.current, template)
	}
}
