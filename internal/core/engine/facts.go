package engine

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// facts tells the built-in rules what only our own parsers can, so that no rule guesses at them.
func (e *Engine) facts(entry *catalog.Entry) manifest.Object {
	full, idle := sandbox.ResourcesOf(&entry.Template, false), sandbox.ResourcesOf(&entry.Template, true)
	facts := manifest.Object{
		"capacity":   entry.Pool.Capacity(),
		"full":       map[string]string{"cpu": full.CPU, "memory": full.Memory, "cpuLimit": full.CPULimit, "memoryLimit": full.MemoryLimit},
		"qos":        map[string]string{"full": catalog.QoS(full), "idle": catalog.QoS(idle)},
		"quantities": quantities(full, entry.Resources, entry.Pool.Resources),
	}
	if n := entry.Network; n != nil {
		facts["not_cidrs"] = slices.DeleteFunc(slices.Concat(n.AllowCidrs, n.DenyCidrs), func(text string) bool { _, ok := catalog.ParseCIDR(text); return ok })
	}
	image := strings.TrimSpace(entry.SampleImage())
	if _, err := manifest.ParseImage(image); err != nil {
		facts["image"] = manifest.Object{"error": err.Error()}
	} else {
		facts["image"] = manifest.Object{"sample": image, "built": e.built(image)}
	}
	if entry.Pattern == "" {
		return facts
	}
	pattern, err := entry.Matcher()
	if err != nil {
		facts["pattern"] = manifest.Object{"error": strings.TrimPrefix(err.Error(), "error parsing regexp: ")}
		return facts
	}
	groups := map[string]string{}
	for _, group := range pattern.Groups() {
		groups[group] = string(slices.DeleteFunc([]rune("/.:"), func(r rune) bool { return !pattern.Admits(group, r) }))
	}
	facts["pattern"], facts["examples"] = manifest.Object{"groups": groups}, e.examples(entry)
	return facts
}

func quantities(all ...apis.Resources) manifest.Object {
	parsed := manifest.Object{}
	for _, r := range all {
		for _, text := range []string{r.CPU, r.Memory, r.CPULimit, r.MemoryLimit} {
			if quantity, ok := manifest.ParseQuantity(strings.TrimSpace(text)); ok {
				parsed[text] = json.Number(quantity.AsDec().String())
			}
		}
	}
	return parsed
}

// examples returns what each of an entry's examples really gives.
func (e *Engine) examples(entry *catalog.Entry) map[string]string {
	gives := make(map[string]string, len(entry.Examples))
	for id := range entry.Examples {
		own, matches := entry.Match(id)
		switch resolved, _ := e.catalog.Resolve(id); {
		case !matches:
			gives[id] = "no match"
		case resolved.Entry != entry && e.takenBy(entry) < 0:
			gives[id] = "the template " + resolved.Entry.Name
		default:
			gives[id] = own.Image
		}
	}
	return gives
}

// takenBy returns the index of an earlier template that matches all the IDs we can think of for this one, or -1.
func (e *Engine) takenBy(entry *catalog.Entry) int {
	pattern, err := entry.Matcher()
	if entry.Pattern == "" || err != nil {
		return -1
	}
	ids := slices.AppendSeq(pattern.Samples(), maps.Keys(entry.Examples))
	for i, earlier := range e.catalog.Entries {
		if earlier == entry {
			break
		}
		misses := func(id string) bool { _, ok := earlier.Match(id); return !ok }
		if earlier.Pattern == entry.Pattern || earlier.Pattern != "" && len(ids) > 0 && !slices.ContainsFunc(ids, misses) {
			return i
		}
	}
	return -1
}
