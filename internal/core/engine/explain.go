package engine

import (
	"maps"
	"slices"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// Explanation says how a request came to be its sandbox.
type Explanation struct {
	Template string `json:"template"`
	// MatchedBy is "name", "pattern", "image" or "default".
	MatchedBy string `json:"matchedBy"`
	// Source is the entry's position.
	Source   string            `json:"source,omitempty"`
	Pattern  string            `json:"pattern,omitempty"`
	Captures map[string]string `json:"captures,omitempty"`
	Values   []Value           `json:"values"`
	// Pools are those that the request can start warm from. With none, Reason says why.
	Warm   bool     `json:"warm"`
	Pools  []string `json:"pools,omitempty"`
	Reason string   `json:"reason,omitempty"`
}

// Value is one merged field.
type Value struct {
	Field string         `json:"field"`
	Value string         `json:"value"`
	From  sandbox.Origin `json:"from"`
}

// Explain describes a draft, but for how it starts.
func (e *Engine) Explain(d *Draft) Explanation {
	x := Explanation{Template: d.Sandbox.Template, MatchedBy: "name", Captures: d.Match.Captures}
	switch {
	case d.Match.Captures != nil:
		x.MatchedBy, x.Pattern = "pattern", d.Match.Entry.Pattern
	case d.Match.Entry == nil && d.Request.Image != "":
		x.MatchedBy = "image"
	case d.Request.Template == "":
		x.MatchedBy = "default"
	}
	if d.Match.Entry != nil {
		x.Source = d.Match.Entry.Locate(nil).String()
	}
	values := d.Sandbox.Values()
	for _, field := range slices.Sorted(maps.Keys(values)) {
		x.Values = append(x.Values, Value{Field: field, Value: values[field], From: d.Origins[field]})
	}
	x.Values = append(x.Values, extras(d.Match.Entry)...)
	return x
}

// extras lists the entry's fields that no request can override, each with the template that states it.
func extras(entry *catalog.Entry) (values []Value) {
	for _, field := range []string{"templateRef", "patch", "volumeClaimTemplates", "warmProcesses", "network"} {
		first := len(values)
		for _, ancestor := range entry.Lineage() {
			if value := ancestor.Own[field]; value != nil {
				// Of the other three, only the last holds.
				if field != "templateRef" && field != "patch" {
					values = values[:first]
				}
				values = append(values, Value{Field: field, Value: string(manifest.JSON(value)), From: sandbox.FromTemplate + " " + sandbox.Origin(ancestor.Name)})
			}
		}
	}
	return values
}
