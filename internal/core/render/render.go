// Package render executes sandbox.yaml so that a request's text stays text.
//
// Functions and conditions see the real values. But whatever an action prints that may come from the
// request is replaced by an inert placeholder (taint.go, rewrite.go, slots.go), and is put back only
// into the scalars of the parsed YAML, as the type of its field demands (convert.go).
package render

import (
	"sync"
	"text/template"
	"text/template/parse"

	lru "github.com/hashicorp/golang-lru/v2"
	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// Template is a compiled sandbox.yaml. It is safe for concurrent use.
type Template struct {
	file   *document.File
	parsed *template.Template
	values manifest.Object
	// mutates is set if the template can change .Values, so that each run needs its own copy.
	mutates bool
	// storesText is set if such a change may put a request's text there.
	storesText bool
	// volatile is set if the template reads the clock or draws random values.
	volatile bool
	// origins finds a piece of literal text in the file by the address of its first byte.
	origins map[*byte]parse.Pos
	keys    map[string][]string
	runs    sync.Pool
	// trees saves parsing: with placeholders, requests of one shape print the same text.
	trees *lru.Cache[string, *yaml.Node]
}

// data is what the template sees.
type data struct {
	Sandbox   *sandbox.Sandbox
	RawData   string
	Namespace string
	Values    manifest.Object
}

// rootName keeps the file's name, which may hold anything, out of the template package's messages.
const rootName = "sandbox.yaml"

// Compile parses sandbox.yaml.
func Compile(src document.Source, values manifest.Object) (*Template, finding.List) {
	file, findings := document.Open(src)
	if findings != nil {
		return nil, findings
	}
	t := &Template{file: file, values: values, origins: map[*byte]parse.Pos{}, keys: map[string][]string{}}
	t.trees, _ = lru.New[string, *yaml.Node](128) // It fails only for a size of 0.
	first := &run{template: t}
	var err error
	if t.parsed, err = template.New(rootName).Option("missingkey=zero").Funcs(functions()).Funcs(first.functions()).Parse(file.Text); err != nil {
		return nil, t.failure(err).List()
	}
	for _, defined := range t.parsed.Templates() {
		if defined.Tree != nil {
			t.survey(defined.Root)
		}
	}
	t.storesText = protect(t.parsed, root)
	t.runs.New = func() any {
		r := &run{template: t}
		r.set = template.Must(t.parsed.Clone()).Option("missingkey=zero").Funcs(r.functions())
		return r
	}
	return t, nil
}

// MetadataKeys returns the metadata keys that the template looks at by name, each with the values
// that it compares them to.
func (t *Template) MetadataKeys() map[string][]string { return t.keys }

// Volatile reports whether two renders of one sandbox may differ, and if so returns a digest of what stays the same.
func (t *Template) Volatile() (inputs string, volatile bool) {
	if !t.volatile {
		return "", false
	}
	return manifest.Hash(manifest.Object{"text": t.file.Text, "values": t.values}), true
}

// Output is a rendered object, and the way back from its fields to the template's lines.
type Output struct {
	Object manifest.Object

	template *Template
	text     string
	spans    []span
	tree     *yaml.Node
}

// Render executes the template for one sandbox. Findings point at the lines of sandbox.yaml.
func (t *Template) Render(s *sandbox.Sandbox, rawData, namespace string) (*Output, finding.List) {
	values := t.values
	if t.mutates {
		values = manifest.Copy(values)
	}
	r, _ := t.runs.Get().(*run)
	defer t.runs.Put(r)
	out, slots, err := r.execute(&data{Sandbox: s, RawData: rawData, Namespace: namespace, Values: values})
	if err != nil {
		return nil, t.failure(err).List()
	}
	if findings := out.parse(); findings != nil {
		return nil, findings
	}
	c := converter{out: out, slots: slots}
	out.Object, _ = c.convert(out.tree, manifest.ReplicaSet).(manifest.Object)
	if c.findings != nil {
		return nil, c.findings
	}
	return out, nil
}

func (o *Output) parse() finding.List {
	var cached bool
	if o.tree, cached = o.template.trees.Get(o.text); cached {
		return nil
	}
	tree, err := document.ParseYAML(o.text)
	if err != nil {
		err.Finding.Message = "as rendered: " + err.Finding.Message
		return err.Finding.At(o.position(err.Line, err.Column)).List()
	}
	if tree == nil || tree.Kind != yaml.MappingNode {
		return finding.Errorf("not-a-replicaset", "the template renders no object").At(o.template.file.At(1, 1)).
			Hintf("it must print one apps/v1 ReplicaSet").List()
	}
	const largestCached = 32 << 10
	if o.tree = tree; len(o.text) <= largestCached {
		o.template.trees.Add(o.text, tree)
	}
	return nil
}
