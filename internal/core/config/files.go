package config

import (
	"bytes"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

var catalogNames = []string{"templates.json", "templates.yaml", "templates.yml"}

// HasCatalog reports whether a folder holds a catalogue.
func HasCatalog(dir string) bool { return len(present(dir, catalogNames...)) > 0 }

// Load reads a folder, or a file that holds a ConfigMap manifest.
func Load(path string) (Config, finding.List) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return Config{}, document.Unreadable(path, err)
	case info.IsDir():
		return fromFolder(path)
	}
	return fromManifest(path)
}

func fromFolder(dir string) (Config, finding.List) {
	c, found := Default(), false
	var findings finding.List
	read := func(names ...string) (document.Source, bool) {
		paths := present(dir, names...)
		if len(paths) == 0 {
			return document.Source{}, false
		}
		if len(paths) > 1 {
			findings = append(findings, finding.Errorf("file", "both %s and %s exist", paths[0], paths[1]).
				At(finding.Position{File: paths[1]}).Hintf("keep one"))
		}
		src, problems := ReadFile(paths[0])
		findings, found = append(findings, problems...), true
		return src, true
	}
	if src, ok := read(catalogNames...); ok {
		c.Templates = src
	}
	if src, ok := read("sandbox.yaml", "sandbox.yml"); ok {
		c.SandboxTemplate = src
	}
	if src, ok := read("values.yaml", "values.yml"); ok {
		c.Values = []document.Source{src}
	}
	for _, path := range present(dir, "policies") {
		var problems finding.List
		c.Policies, problems = ReadPolicies(path)
		findings, found = append(findings, problems...), true
	}
	if !found {
		return c, finding.Errorf("file", "the folder holds no templates.json, sandbox.yaml, values.yaml or policies").
			At(finding.Position{File: dir}).Hintf("check the path, or start a configuration with init").List()
	}
	return c, findings
}

func present(dir string, names ...string) (paths []string) {
	for _, name := range names {
		path := filepath.Join(dir, name)
		if _, err := os.Lstat(path); err == nil {
			paths = append(paths, path)
		}
	}
	return paths
}

// ReadPolicies reads one Rego file, or all those in and below a folder.
func ReadPolicies(root string) (sources []document.Source, findings finding.List) {
	if info, err := os.Stat(root); err == nil && !info.IsDir() {
		src, problems := ReadFile(root)
		return []document.Source{src}, problems
	}
	err := fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case path != "." && strings.HasPrefix(entry.Name(), "."):
			// Editors' backups, and the copies inside a mounted ConfigMap.
			if entry.IsDir() {
				return fs.SkipDir
			}
		case strings.HasSuffix(path, ".rego"):
			src, problems := ReadFile(filepath.Join(root, path))
			src.Key = path
			sources, findings = append(sources, src), append(findings, problems...)
		}
		return nil
	})
	if err != nil {
		findings = append(findings, document.Unreadable(root, err)...)
	}
	return sources, findings
}

// ReadFile reads a file, but no more of it than shows it to be past the limit.
func ReadFile(path string) (document.Source, finding.List) {
	file, err := os.Open(path)
	if err != nil {
		return document.Source{Name: path}, document.Unreadable(path, err)
	}
	defer file.Close()
	return Read(path, file)
}

// Read is ReadFile for an open stream.
func Read(name string, r io.Reader) (document.Source, finding.List) {
	data, err := io.ReadAll(io.LimitReader(r, finding.MaxFileSize+1))
	if err != nil {
		return document.Source{Name: name}, document.Unreadable(name, err)
	}
	return document.Source{Name: name, Data: data}, nil
}

// fromManifest reads a ConfigMap from a manifest, which may hold other objects too.
func fromManifest(path string) (Config, finding.List) {
	file, err := os.Open(path)
	if err != nil {
		return Config{}, document.Unreadable(path, err)
	}
	defer file.Close()
	for src, err := range document.Split(path, file) {
		if err != nil {
			return Config{}, document.Unreadable(path, err)
		}
		doc, findings := document.Read(src)
		if findings != nil {
			return Config{}, findings
		}
		_, kind := document.Child(doc.Root, "kind")
		_, data := document.Child(doc.Root, "data")
		if kind != nil && kind.Value == "ConfigMap" && holdsConfig(data) {
			return fromNode(doc, data)
		}
	}
	return Config{}, finding.Errorf("file", "it holds no ConfigMap with a key such as %s", apis.KeyTemplates).At(finding.Position{File: path}).
		Hintf("--config takes a folder or a ConfigMap manifest; give a catalogue with --templates").List()
}

func holdsConfig(data *yaml.Node) bool {
	for key := range document.Pairs(data) {
		if strings.HasPrefix(key.Value, "config-") || strings.HasSuffix(key.Value, ".rego") {
			return true
		}
	}
	return false
}

func fromNode(doc *document.Document, data *yaml.Node) (Config, finding.List) {
	c := Default()
	_, findings := doc.Value(data)
	for key, value := range document.Pairs(data) {
		if value.Kind != yaml.ScalarNode {
			findings = append(findings, finding.Errorf("wrong-type", "data.%s must be text", key.Value).At(doc.Of(key)).
				Hintf("write '%s: |' before its lines", key.Value))
			continue
		}
		src := document.Source{Name: doc.Name + "#" + key.Value, Data: []byte(value.Value)}
		// The lines of a literal block are the file's own, so findings can point into the manifest.
		if first, _, _ := strings.Cut(value.Value, "\n"); value.Style == yaml.LiteralStyle && first != "" {
			src.Name, src.LinesAbove = doc.Name, doc.LinesAbove+value.Line
			src.Indent = max(0, len(doc.At(value.Line+1, 1).Source)-len(first))
		}
		findings = append(findings, c.set(key.Value, src)...)
	}
	return c, findings
}

// AddPolicies adds the files that the configuration does not have already.
func (c *Config) AddPolicies(sources []document.Source) {
	for _, src := range sources {
		if !slices.ContainsFunc(c.Policies, func(have document.Source) bool { return bytes.Equal(have.Data, src.Data) }) {
			c.Policies = append(c.Policies, src)
		}
	}
}
