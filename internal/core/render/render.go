package render

import (
	"context"
	"sync"
	"text/template"
	"text/template/parse"
	"weak"

	lru "github.com/hashicorp/golang-lru/v2"
	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/usage"
)

const (
	// rootName keeps the file's name, which may hold anything, out of text/template's messages.
	rootName = "sandbox.yaml"
	// missingKeyIsZero makes a key that a map lacks read as empty, as it does in Helm.
	missingKeyIsZero = "missingkey=zero"

	maxCachedTrees    = 128
	maxCachedTextSize = 32 << 10
)

// Template is a compiled sandbox.yaml. It is safe for concurrent use.
type Template struct {
	file   *document.File
	parsed *template.Template
	values manifest.Object
	// mutates is set if the template can change a map of its data, so that each run needs its own copies.
	mutates bool
	// storesText is set if such a change may put a request's text there.
	storesText bool
	// volatile is set if the template reads the clock or draws random values.
	volatile bool
	// origins finds a piece of literal text in the file by the address of its first byte.
	origins      map[*byte]parse.Pos
	metadataKeys map[string][]string
	valuesRead   *usage.Tree
	runs         *sync.Pool
	// trees caches the parsed YAML. With placeholders, requests of the same shape print the same text.
	trees *lru.Cache[string, *yaml.Node]
	// ctx stops a render when it ends.
	ctx context.Context
}

// WithContext returns a template whose renders stop, and fail, when a context ends.
func (t *Template) WithContext(ctx context.Context) *Template {
	bound := *t
	bound.ctx = ctx
	return &bound
}

// data is what the template sees.
type data struct {
	Sandbox   *sandbox.Sandbox
	RawData   string
	Namespace string
	Values    manifest.Object
}

// Compile parses sandbox.yaml, and rewrites it to print placeholders.
func Compile(src document.Source, values manifest.Object) (*Template, finding.List) {
	file, findings := document.Open(src)
	if findings != nil {
		return nil, findings
	}
	trees, _ := lru.New[string, *yaml.Node](maxCachedTrees) // It fails only for a size of 0.
	t := &Template{
		file:         file,
		values:       values,
		origins:      map[*byte]parse.Pos{},
		metadataKeys: map[string][]string{},
		trees:        trees,
		ctx:          context.Background(),
	}

	// The parser only needs the names of a run's functions. Each real run binds its own.
	unbound := &run{template: t}
	parsed, err := template.New(rootName).
		Option(missingKeyIsZero).
		Funcs(helmFunctions()).
		Funcs(unbound.functions()).
		Parse(file.Text)
	if err != nil {
		return nil, t.failure(err).List()
	}
	for _, defined := range parsed.Templates() {
		if defined.Tree != nil {
			inspect(defined.Root, t.survey)
		}
	}
	t.valuesRead = traceValues(parsed)
	t.parsed = parsed
	t.storesText = protect(parsed, root)
	t.runs = &sync.Pool{New: func() any { return newRun(t) }}
	return t, nil
}

// MetadataKeys returns the metadata keys that the template looks at by name, each with the values
// that it compares them to.
func (t *Template) MetadataKeys() map[string][]string { return t.metadataKeys }

// ValuesRead returns what the template can read of .Values. The caller must not change it.
func (t *Template) ValuesRead() *usage.Tree { return t.valuesRead }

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
	// text is the YAML that the template printed, with its placeholders.
	text  string
	spans []span

	// parsed is the text's tree. It is most of an output's memory, and only a finding needs it after the render. A pool
	// keeps its outputs for good, so the garbage collector may take the tree. The mutex guards it.
	mu     sync.Mutex
	parsed weak.Pointer[yaml.Node]
}

// Form returns a text that is the same for two outputs that differ only in the request's text.
func (o *Output) Form() string { return o.text }

// Render executes the template for one sandbox. Findings point at the lines of sandbox.yaml.
func (t *Template) Render(s *sandbox.Sandbox, rawData, namespace string) (*Output, finding.List) {
	if t.ctx.Err() != nil {
		return nil, finding.Abandoned().List()
	}
	values := t.values
	if t.mutates {
		values = manifest.Copy(values)
		s = &sandbox.Sandbox{SandboxData: s.SandboxData, TemplateObj: s.TemplateObj.WithOwnObjects()}
	}
	r, _ := t.runs.Get().(*run)
	defer t.runs.Put(r)

	out, err := r.execute(t.ctx, &data{Sandbox: s, RawData: rawData, Namespace: namespace, Values: values})
	if err != nil && t.ctx.Err() != nil {
		return nil, finding.Abandoned().List()
	}
	if err != nil {
		return nil, t.failure(err).List()
	}
	tree, findings := out.parse()
	if findings != nil {
		return nil, findings
	}
	out.parsed = weak.Make(tree)
	c := converter{out: out, slots: r.slots}
	out.Object, _ = c.convert(tree, manifest.ReplicaSet).(manifest.Object)
	if c.findings != nil {
		return nil, c.findings
	}
	return out, nil
}

// tree returns the output's YAML, and parses it again if it has been collected.
func (o *Output) tree() *yaml.Node {
	o.mu.Lock()
	defer o.mu.Unlock()
	tree := o.parsed.Value()
	if tree == nil {
		tree, _ = o.parse() // The same text has parsed before.
		o.parsed = weak.Make(tree)
	}
	return tree
}

// parse returns the tree of the output's text.
func (o *Output) parse() (*yaml.Node, finding.List) {
	if tree, ok := o.template.trees.Get(o.text); ok {
		return tree, nil
	}
	tree, err := document.ParseYAML(o.text)
	if err != nil {
		err.Finding.Message = "as rendered: " + err.Finding.Message
		return nil, err.Finding.At(o.position(err.Line, err.Column)).List()
	}
	if tree == nil || tree.Kind != yaml.MappingNode {
		return nil, finding.Errorf("not-a-replicaset", "the template renders no object").
			At(o.template.file.At(1, 1)).
			Hintf("it must print one apps/v1 ReplicaSet").
			List()
	}
	if len(o.text) <= maxCachedTextSize {
		o.template.trees.Add(o.text, tree)
	}
	return tree, nil
}
