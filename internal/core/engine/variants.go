package engine

import (
	"maps"
	"slices"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

// SampleID is the ID of every made-up sandbox, so that they render the same each time.
const SampleID = "00000000000000000000000000000000"

// Sample renders an entry's plain request, which overrides nothing.
func (e *Engine) Sample(entry *catalog.Entry) (*Draft, finding.List) {
	if findings := e.EntryErrors(entry); findings != nil {
		return nil, findings
	}
	return e.draft(e.plainRequest(entry))
}

// plainRequest returns the plain request for an entry, or for a custom image if the entry is nil.
func (e *Engine) plainRequest(entry *catalog.Entry) resolved {
	request := sandbox.Request{Namespace: e.homeNamespace(), ID: SampleID}
	if entry == nil {
		return resolved{request: request, template: catalog.Template{Name: Custom, Image: "example.com/image:1"}}
	}
	request.Template = entry.Name
	template := entry.Template
	template.Image = entry.SampleImage()
	return resolved{request: request, match: catalog.Match{Entry: entry}, template: template}
}

// variant is a made-up request. Where the type that sandbox.yaml expects of a value is unknown, it holds several
// alternatives, of which one must render.
type variant []resolved

// toggles each turn an optional field on if it is off, and off if it is on.
var toggles = []func(*resolved){toggleCmd, toggleArgs, toggleEnv, toggleStartupProbe, setRequestFields}

// variants returns an entry's plain request first, and then one with and one without each optional field, so that
// every branch of sandbox.yaml that depends on the request runs.
func (e *Engine) variants(entry *catalog.Entry) []variant {
	plain := e.plainRequest(entry)
	member := plain
	member.request.Pool = true
	variants := []variant{{plain}, {member}}

	// Nested conditions depend on several fields at once, so the last variant changes all of them.
	allToggled := plain
	allKeys := []string{"sample"}

	for _, toggle := range toggles {
		toggled := plain
		toggle(&toggled)
		toggle(&allToggled)
		variants = append(variants, variant{toggled})
	}
	valuesByKey := e.template.MetadataKeys()
	for _, key := range slices.Sorted(maps.Keys(valuesByKey)) {
		for _, value := range valuesByKey[key] {
			variants = append(variants, variant{withMetadata(plain, value, key)})
		}
		if _, isSet := plain.template.Metadata[key]; isSet {
			variants = append(variants, variant{withoutTemplateMetadata(plain, key)})
			continue
		}
		allKeys = append(allKeys, key)
		variants = append(variants, withMetadataOfEachType(plain, key))
	}
	last := append(withMetadataOfEachType(allToggled, allKeys...), allToggled)
	return append(variants, last)
}

func toggleCmd(r *resolved) {
	if r.template.Cmd != "" {
		r.template.Cmd = ""
		return
	}
	r.template.Cmd = "sample"
}

func toggleArgs(r *resolved) {
	if len(r.template.Args) > 0 {
		r.template.Args = nil
		return
	}
	r.template.Args = []string{"sample", "--flag"}
}

func toggleEnv(r *resolved) {
	if len(r.template.EnvVars) > 0 {
		r.template.EnvVars = nil
		return
	}
	r.template.EnvVars = map[string]string{"SAMPLE": "1"}
}

func toggleStartupProbe(r *resolved) { r.template.NoStartupProbe = !r.template.NoStartupProbe }

// setRequestFields sets the fields that a plain request never has.
func setRequestFields(r *resolved) {
	r.request.User = "sample"
	r.request.App = "sample"
	r.request.Workdir = "/sample"
	r.request.Timeout = "60"
}

func withMetadata(r resolved, value string, keys ...string) resolved {
	r.request.Metadata = make(map[string]string, len(keys))
	for _, key := range keys {
		r.request.Metadata[key] = value
	}
	return r
}

func withMetadataOfEachType(r resolved, keys ...string) variant {
	return variant{withMetadata(r, "1", keys...), withMetadata(r, "true", keys...), withMetadata(r, "{}", keys...)}
}

func withoutTemplateMetadata(r resolved, key string) resolved {
	r.template.Metadata = maps.Clone(r.template.Metadata)
	delete(r.template.Metadata, key)
	return r
}
