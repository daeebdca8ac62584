// Package stub expands an annotated ReplicaSet into a sandbox, and decides what an update may change.
// It knows no cluster: the webhook and the expand command both call it.
package stub

import (
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/schemas"
)

// Is reports whether an object is a ReplicaSet that asks for a sandbox. A Deployment copies its
// annotations to its ReplicaSets, and would replace each one that we changed, without end.
func Is(object manifest.Object) bool {
	return object["kind"] == "ReplicaSet" && Annotated(object) && !OfDeployment(object)
}

// Annotated reports whether an object has any annotation of a request.
func Annotated(object manifest.Object) bool {
	return len(withPrefix(object, apis.RequestPrefix)) > 0
}

// OfDeployment reports whether a Deployment controls an object.
func OfDeployment(object manifest.Object) bool {
	for _, owner := range manifest.Items(object, "metadata", "ownerReferences") {
		if owner["kind"] == "Deployment" && owner["controller"] == true {
			return true
		}
	}
	return false
}

// withPrefix returns the annotations under a prefix, in whichever letter case it was typed.
func withPrefix(object manifest.Object, prefix string) map[string]string {
	found := map[string]string{}
	for key, value := range manifest.Map(object, "metadata", "annotations") {
		if len(key) >= len(prefix) && strings.EqualFold(key[:len(prefix)], prefix) {
			found[key], _ = value.(string)
		}
	}
	return found
}

func annotationPath(key string) finding.Path { return finding.Path{"metadata", "annotations", key} }

// parse reads a request from a stub's annotations.
func parse(annotations map[string]string) (sandbox.Request, finding.List) {
	findings := checkKeys(annotations)
	if findings != nil {
		return sandbox.Request{}, findings
	}
	get := func(field string) string { return annotations[apis.RequestPrefix+field] }
	r := sandbox.Request{
		Prefix: apis.RequestPrefix, Template: get("template"), Image: get("image"), User: get("user"), Cmd: get("cmd"),
		Port: get("port"), Timeout: get("timeout"), Cold: get("prewarm") == "none",
		Resources: apis.Resources{CPU: get("cpu"), Memory: get("memory"), CPULimit: get("cpu-limit"), MemoryLimit: get("memory-limit")},
	}
	read := func(field string, kind yaml.Kind) []string {
		texts, problems := readYAML(apis.RequestPrefix+field, get(field), kind)
		findings = append(findings, problems...)
		return texts
	}
	r.Args, r.Env, r.Metadata = read("args", yaml.SequenceNode), pairs(read("env", yaml.MappingNode)), pairs(read("metadata", yaml.MappingNode))
	return r, findings
}

func checkKeys(annotations map[string]string) (findings finding.List) {
	data, size := make(manifest.Object, len(annotations)), 0
	for key, value := range annotations {
		data[key], size = value, size+len(key)+len(value)
		if known := schemas.Stub().Properties; known[key] == nil {
			names := make([]string, 0, len(known))
			for name := range known {
				names = append(names, strings.TrimPrefix(name, apis.RequestPrefix))
			}
			nearest, _ := finding.Nearest(key[len(apis.RequestPrefix):], names)
			findings = append(findings, finding.Errorf("unknown-key", "unknown annotation %s", finding.Quote(key)).
				On(annotationPath(key)...).Hintf("did you mean %q?", apis.RequestPrefix+nearest[0]))
			delete(data, key)
		}
	}
	if size > finding.MaxRequestSize {
		return sandbox.TooLarge().On("metadata", "annotations").List()
	}
	for _, f := range document.Validate(schemas.Stub(), data) {
		findings = append(findings, f.On(annotationPath(f.Path[0])...))
	}
	return findings.Sorted()
}

// readYAML returns the items of a list, or a map's keys and values in turn, each as it was typed.
func readYAML(key, text string, kind yaml.Kind) ([]string, finding.List) {
	wrong := func(f finding.Finding) ([]string, finding.List) {
		f.Message, f.Position = key+": "+f.Message, finding.Position{}
		return nil, f.On(annotationPath(key)...).List()
	}
	if text == "" {
		return nil, nil
	}
	doc, findings := document.Read(document.Source{Name: "annotation.yaml", Data: []byte(text)})
	if findings != nil {
		return wrong(findings[0])
	}
	if doc.Root == nil {
		return nil, nil
	}
	want, example := "list", "[-c, sleep 60]"
	if kind == yaml.MappingNode {
		want, example = "map", "{KEY: value}"
	}
	if doc.Root.Kind != kind {
		return wrong(finding.Errorf("wrong-type", "%s is not a YAML %s", finding.Quote(text), want).Hintf("write it as '%s'", example))
	}
	texts, seen := make([]string, len(doc.Root.Content)), map[string]int{}
	for i, node := range doc.Root.Content {
		if node.Kind != yaml.ScalarNode {
			return wrong(finding.Errorf("wrong-type", "the %s holds a list or a map where text belongs", want).
				Hintf("quote the item on line %d of the annotation", node.Line))
		}
		if texts[i] = node.Value; kind == yaml.MappingNode && i%2 == 0 {
			if line, repeated := seen[node.Value]; repeated {
				return wrong(document.Repeated(node.Value, line))
			}
			// {A=1} and {A:1} are both one key with no value, and neither is what was meant.
			if value := doc.Root.Content[i+1]; value.Value == "" && document.IsPlain(value) && strings.ContainsAny(node.Value, "=:") {
				return wrong(finding.Errorf("wrong-type", "%s has no value", finding.Quote(node.Value)).Hintf("write it as '%s'", example))
			}
			seen[node.Value] = node.Line
		}
	}
	return texts, nil
}

func pairs(texts []string) map[string]string {
	if texts == nil {
		return nil
	}
	m := make(map[string]string, len(texts)/2)
	for i := 0; i < len(texts); i += 2 {
		m[texts[i]] = texts[i+1]
	}
	return m
}

// toAnnotations points findings about a request's fields at the annotations that hold them.
func toAnnotations(findings finding.List) finding.List {
	for i, f := range findings {
		switch {
		case len(f.Path) != 2 || f.Path[0] != sandbox.Path("")[0]:
		case f.Path[1] == "name" || f.Path[1] == "namespace":
			findings[i].Path = finding.Path{"metadata", f.Path[1]}
		default:
			findings[i].Path = annotationPath(apis.RequestPrefix + f.Path[1])
		}
	}
	return findings
}
