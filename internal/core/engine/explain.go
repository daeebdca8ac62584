package engine

import (
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// Explanation says how a request became its sandbox.
type Explanation struct {
	Template string `json:"template"`
	// MatchedBy is "name", "alias", "pattern", "image" or "default".
	MatchedBy string `json:"matchedBy"`
	// Source is the entry's position.
	Source   string            `json:"source,omitempty"`
	Pattern  string            `json:"pattern,omitempty"`
	Captures map[string]string `json:"captures,omitempty"`
	Values   []Value           `json:"values"`
	Warm     bool              `json:"warm"`
	// Pools are those that the request can start warm from. With none, Reason says why.
	Pools  []string `json:"pools,omitempty"`
	Reason string   `json:"reason,omitempty"`
	// AssumedNamespace is set if the start is warm only on the assumption that this is the default namespace of pools.
	AssumedNamespace string `json:"assumedNamespace,omitempty"`
}

// Value is one merged field, and where it came from.
type Value struct {
	Field string         `json:"field"`
	Value string         `json:"value"`
	From  sandbox.Origin `json:"from"`
}

// Explain describes a draft, and how it starts.
func (p StartPlan) Explain(e *Engine, d *Draft) Explanation {
	explanation := e.Explain(d)
	explanation.Warm = len(p.Pools) > 0
	explanation.Reason = p.Reason
	if explanation.Warm && e.assumesNamespace(d.Match.Entry) {
		explanation.AssumedNamespace = p.Pools[0].Namespace
	}
	for _, pool := range p.Pools {
		explanation.Pools = append(explanation.Pools, pool.Key)
	}
	return explanation
}

// Explain describes a draft, without saying how it starts.
func (e *Engine) Explain(d *Draft) Explanation {
	entry := d.Match.Entry
	explanation := Explanation{Template: d.Sandbox.Template, Captures: d.Match.Captures}
	switch {
	case d.Match.Captures != nil:
		explanation.MatchedBy = "pattern"
		explanation.Pattern = entry.Pattern
	case entry == nil && d.Request.Image != "":
		explanation.MatchedBy = "image"
	case d.Request.Template == "":
		explanation.MatchedBy = "default"
	case entry != nil && strings.TrimSpace(d.Request.Template) != entry.Name:
		explanation.MatchedBy = "alias"
	default:
		explanation.MatchedBy = "name"
	}
	if entry != nil {
		explanation.Source = entry.Locate(nil).String()
	}
	explanation.Values = slices.Concat(mergedValues(d), templateOnlyValues(entry))
	return explanation
}

func mergedValues(d *Draft) []Value {
	var values []Value
	byField := d.Sandbox.Values()
	for _, field := range slices.Sorted(maps.Keys(byField)) {
		values = append(values, Value{Field: field, Value: byField[field], From: d.Origins[field]})
	}
	return values
}

// templateOnlyValues lists the entry's fields that no request can override, each with the template that states it.
func templateOnlyValues(entry *catalog.Entry) []Value {
	var values []Value
	// Every ancestor's value takes effect.
	for _, field := range []string{"templateRef", "patch"} {
		values = append(values, statedValues(entry, field)...)
	}
	// A template's value replaces its parent's.
	for _, field := range []string{"volumeClaimTemplates", "warmProcesses", "network", "checkpointRef"} {
		if stated := statedValues(entry, field); len(stated) > 0 && entry.Data[field] != nil {
			values = append(values, stated[len(stated)-1])
		}
	}
	return values
}

// statedValues returns the values that an entry's ancestors give a field, and then the entry's own.
func statedValues(entry *catalog.Entry, field string) []Value {
	var values []Value
	for _, ancestor := range entry.Lineage() {
		if value := ancestor.Own[field]; value != nil {
			from := sandbox.FromTemplate + " " + sandbox.Origin(ancestor.Name)
			values = append(values, Value{Field: field, Value: string(manifest.JSON(value)), From: from})
		}
	}
	return values
}
