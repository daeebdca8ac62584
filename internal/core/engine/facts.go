package engine

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/core/sandbox"
)

// entryFacts is what our own parsers know of an entry. The rules in policies/template read it as input.facts, so
// that they do not have to parse anything themselves.
type entryFacts struct {
	// Capacity is the maximum number of members in the entry's pools.
	Capacity int `json:"capacity"`
	// OfTeam is set for a team's template.
	OfTeam bool `json:"of_team,omitempty"`
	// Full is the size of a sandbox, with the defaults filled in.
	Full apis.Resources `json:"full"`
	QoS  qosFacts       `json:"qos"`
	// Quantities holds the value of each quantity that parses, by its text.
	Quantities map[string]json.Number `json:"quantities"`
	// Network holds the mistakes in the network rules.
	Network []network.Problem `json:"network,omitempty"`
	// LacksProxy is set if those rules need the egress proxy, and it is known not to run.
	LacksProxy bool          `json:"lacks_proxy,omitempty"`
	Image      imageFacts    `json:"image"`
	Pattern    *patternFacts `json:"pattern,omitempty"`
	// Examples holds what each of the entry's example IDs really gives.
	Examples map[string]string `json:"examples,omitzero"`
}

// qosFacts are the QoS classes of a sandbox and of a member.
type qosFacts struct {
	Full string `json:"full"`
	Idle string `json:"idle"`
}

// imageFacts has either a valid image or an error.
type imageFacts struct {
	Sample string `json:"sample,omitempty"`
	Built  bool   `json:"built,omitempty"`
	Error  string `json:"error,omitempty"`
}

// patternFacts has either the groups of a valid pattern or an error.
type patternFacts struct {
	// Groups holds, for each named group, the separators of an image reference that the group can match.
	Groups map[string]string `json:"groups,omitzero"`
	Error  string            `json:"error,omitempty"`
}

// imageSeparators divide an image reference into its parts.
const imageSeparators = "/.:"

func (e *Engine) factsOf(entry *catalog.Entry) entryFacts {
	full := sandbox.ResourcesOf(&entry.Template, false)
	idle := sandbox.ResourcesOf(&entry.Template, true)
	facts := entryFacts{
		Capacity:   entry.Pool.Capacity(),
		OfTeam:     e.team != "",
		Full:       full,
		QoS:        qosFacts{Full: catalog.QoS(full), Idle: catalog.QoS(idle)},
		Quantities: parseQuantities(full, entry.Resources, entry.Pool.Resources),
		Network:    network.Check(entry.Network),
		LacksProxy: e.options.LacksEgress && entry.Network.HasDomainRules(),
		Image:      e.imageFactsOf(entry),
		Pattern:    patternFactsOf(entry),
	}
	if facts.Pattern != nil && facts.Pattern.Error == "" {
		facts.Examples = e.resolveExamples(entry)
	}
	return facts
}

func parseQuantities(sizes ...apis.Resources) map[string]json.Number {
	parsed := map[string]json.Number{}
	for _, size := range sizes {
		for _, text := range []string{size.CPU, size.Memory, size.CPULimit, size.MemoryLimit} {
			if quantity, ok := manifest.ParseQuantity(strings.TrimSpace(text)); ok {
				parsed[text] = json.Number(quantity.AsDec().String())
			}
		}
	}
	return parsed
}

func (e *Engine) imageFactsOf(entry *catalog.Entry) imageFacts {
	image := strings.TrimSpace(entry.SampleImage())
	if _, err := manifest.ParseImage(image); err != nil {
		return imageFacts{Error: err.Error()}
	}
	return imageFacts{Sample: image, Built: e.builtByTeam(image)}
}

func patternFactsOf(entry *catalog.Entry) *patternFacts {
	if entry.Pattern == "" {
		return nil
	}
	pattern, err := entry.Matcher()
	if err != nil {
		return &patternFacts{Error: strings.TrimPrefix(err.Error(), "error parsing regexp: ")}
	}
	groups := map[string]string{}
	for _, group := range pattern.Groups() {
		var admitted []rune
		for _, separator := range imageSeparators {
			if pattern.Admits(group, separator) {
				admitted = append(admitted, separator)
			}
		}
		groups[group] = string(admitted)
	}
	return &patternFacts{Groups: groups}
}

func (e *Engine) resolveExamples(entry *catalog.Entry) map[string]string {
	results := make(map[string]string, len(entry.Examples))
	for id := range entry.Examples {
		results[id] = e.resolveExample(entry, id)
	}
	return results
}

func (e *Engine) resolveExample(entry *catalog.Entry, id string) string {
	own, matches := entry.Match(id)
	if !matches {
		return "no match"
	}
	first, _ := e.catalog.Resolve(id) // At least this entry matches.
	// An entry that is shadowed as a whole gets one finding for that, and none for each example.
	if first.Entry != entry && e.shadowedBy(entry) < 0 {
		return "the template " + first.Entry.Name
	}
	return own.Image
}

// shadowedBy returns the index of an earlier template that matches every sample ID of this one, or -1.
func (e *Engine) shadowedBy(entry *catalog.Entry) int {
	pattern, err := entry.Matcher()
	if entry.Pattern == "" || err != nil {
		return -1
	}
	ids := slices.AppendSeq(pattern.Samples(), maps.Keys(entry.Examples))
	for i, earlier := range e.catalog.Entries {
		if earlier == entry {
			break
		}
		if earlier.Pattern == entry.Pattern || patternMatchesAll(earlier, ids) {
			return i
		}
	}
	return -1
}

func patternMatchesAll(entry *catalog.Entry, ids []string) bool {
	if entry.Pattern == "" || len(ids) == 0 {
		return false
	}
	for _, id := range ids {
		if _, ok := entry.Match(id); !ok {
			return false
		}
	}
	return true
}
