package engine

import (
	"maps"
	"slices"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

// variant is one made-up request, and the template as it should see it.
type variant struct {
	request  sandbox.Request
	match    catalog.Match
	template catalog.Template
}

// SampleID makes made-up sandboxes reproducible.
const SampleID = "00000000000000000000000000000000"

// sample returns the plainest request for an entry, or for a custom image if there is none.
func (e *Engine) sample(entry *catalog.Entry) variant {
	v := variant{
		request:  sandbox.Request{Namespace: e.options.namespace(), ID: SampleID},
		template: catalog.Template{Name: Custom, Image: "example.com/image:1"},
	}
	if entry != nil {
		v.match, v.template, v.request.Template = catalog.Match{Entry: entry}, entry.Template, entry.Name
		v.template.Image = entry.SampleImage()
	}
	return v
}

// variants returns an entry's plain request first, and then one with and one without each optional
// field, so that every branch of sandbox.yaml that depends on the request runs. A variant whose
// value is made up comes with alternatives.
func (e *Engine) variants(entry *catalog.Entry) [][]variant {
	plain := e.sample(entry)
	all := [][]variant{{plain}}
	add := func(change func(*variant)) {
		v := plain
		change(&v)
		all = append(all, []variant{v})
	}
	toggles := []func(*variant){
		func(v *variant) { v.template.Cmd = flip(v.template.Cmd != "", "sample") },
		func(v *variant) { v.template.Args = flip(len(v.template.Args) > 0, []string{"sample", "--flag"}) },
		func(v *variant) {
			v.template.EnvVars = flip(len(v.template.EnvVars) > 0, map[string]string{"SAMPLE": "1"})
		},
		func(v *variant) { v.template.NoStartupProbe = !v.template.NoStartupProbe },
		func(v *variant) {
			v.request.User, v.request.App, v.request.Workdir, v.request.Timeout = "sample", "sample", "/sample", "60"
		},
	}
	add(func(v *variant) { v.request.Pool = true })
	for _, toggle := range toggles {
		add(toggle)
	}
	keys, everything := e.template.MetadataKeys(), map[string]string{"sample": "1"}
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		for _, value := range keys[key] {
			add(func(v *variant) { v.request.Metadata = map[string]string{key: value} })
		}
		if _, set := plain.template.Metadata[key]; set {
			add(func(v *variant) {
				v.template.Metadata = maps.Clone(v.template.Metadata)
				delete(v.template.Metadata, key)
			})
			continue
		}
		everything[key] = "1"
		all = append(all, withMetadata(plain, map[string]string{key: ""}))
	}
	// Nested conditions need several fields at once.
	for _, toggle := range toggles {
		toggle(&plain)
	}
	return append(all, append(withMetadata(plain, everything), plain))
}

// flip returns nothing for a field that is set, and the value for one that is not.
func flip[T any](set bool, value T) (flipped T) {
	if set {
		return flipped
	}
	return value
}

// withMetadata gives the keys a value of each type that a field may want.
func withMetadata(v variant, keys map[string]string) (alternatives []variant) {
	for _, value := range []string{"1", "true", "{}"} {
		v.request.Metadata = maps.Clone(keys)
		for key := range keys {
			v.request.Metadata[key] = value
		}
		alternatives = append(alternatives, v)
	}
	return alternatives
}

// Sample renders an entry's plainest request, the same each time.
func (e *Engine) Sample(entry *catalog.Entry) (*Draft, finding.List) {
	if findings := e.EntryErrors(entry); findings != nil {
		return nil, findings
	}
	v := e.sample(entry)
	return e.draft(v.request, v.match, v.template)
}
