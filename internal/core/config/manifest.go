package config

import (
	"os"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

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
	return Config{}, finding.Errorf(document.RuleFile, "it holds no ConfigMap with a key such as %s", apis.KeyTemplates).
		At(finding.Position{File: path}).
		Hintf("--config takes a folder or a ConfigMap manifest; give a catalogue with --templates").List()
}

// holdsConfig also takes a misspelt key, such as config-template, so that it gets a warning of its own.
func holdsConfig(data *yaml.Node) bool {
	for key := range document.Pairs(data) {
		if strings.HasPrefix(key.Value, "config-") || isPolicy(key.Value) {
			return true
		}
	}
	return false
}

// fromNode reads the data of a ConfigMap in a manifest.
func fromNode(doc *document.Document, data *yaml.Node) (Config, finding.List) {
	c := Default()
	_, findings := doc.Value(data) // This finds repeated keys.
	for key, value := range document.Pairs(data) {
		if value.Kind != yaml.ScalarNode {
			findings = append(findings, finding.Errorf(document.RuleWrongType, "data.%s must be text", key.Value).
				At(doc.Of(key)).Hintf("write '%s: |' before its lines", key.Value))
			continue
		}
		problems := c.set(key.Value, sourceOf(doc, key.Value, value))
		findings = append(findings, problems...)
	}
	return c, findings
}

// sourceOf returns the text under one key of a ConfigMap in a manifest.
func sourceOf(doc *document.Document, key string, value *yaml.Node) document.Source {
	firstLine, _, _ := strings.Cut(value.Value, "\n")
	if value.Style != yaml.LiteralStyle || firstLine == "" {
		return document.Source{Name: doc.Name + "#" + key, Data: []byte(value.Value)}
	}
	// The lines of a literal block are the file's own, so findings can point into the manifest.
	indentedFirstLine := doc.At(value.Line+1, 1).Source
	return document.Source{
		Name:       doc.Name,
		Data:       []byte(value.Value),
		LinesAbove: doc.LinesAbove + value.Line,
		Indent:     max(0, len(indentedFirstLine)-len(firstLine)),
	}
}
