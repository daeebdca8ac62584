package convert

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// object takes a part of the Kubernetes API whole, less the fields that Kubernetes would not accept.
func (f field) object(shape *manifest.Shape) manifest.Object {
	if !f.is(yaml.MappingNode) {
		return nil
	}
	value, _ := f.doc.Value(f.node) // Repeated keys are reported for the whole document.
	object, _ := value.(manifest.Object)
	for _, problem := range shape.Check(object).Sorted() {
		if last := len(problem.Path) - 1; !manifest.IsDirective(problem.Path[last]) {
			f.at(problem.Path...).lose(problem.Message + "; " + problem.Hint)
			parent, _ := manifest.At(object, problem.Path[:last]).(manifest.Object)
			delete(parent, problem.Path[last])
		}
	}
	f.skip()
	dropNulls(object)
	return object
}

// dropNulls keeps a null from meaning "remove" in a patch.
func dropNulls(value any) {
	switch v := value.(type) {
	case manifest.Object:
		maps.DeleteFunc(v, func(_ string, item any) bool { dropNulls(item); return item == nil })
	case []any:
		for _, item := range v {
			dropNulls(item)
		}
	}
}

// prune removes the map at each path if it is empty, innermost first.
func prune(object manifest.Object, path ...string) {
	for ; len(path) > 0 && len(manifest.Map(object, path...)) == 0; path = path[:len(path)-1] {
		delete(manifest.Map(object, path[:len(path)-1]...), path[len(path)-1])
	}
}

// fromPod fills a template from a pod template: what a request may override goes to our fields, and the
// rest to the patch. It returns the main container's former name.
func fromPod(t *catalog.Template, f field) (mainName string) {
	patch := f.object(manifest.PodTemplate())
	spec := manifest.Map(patch, "spec")
	main := manifest.MainContainer(spec)
	if main == nil {
		f.fail("container", "has no container", "add one")
		return ""
	}
	index := slices.IndexFunc(manifest.Items(spec, "containers"), func(c manifest.Object) bool { return c["name"] == main["name"] })
	t.Image = f.at("spec", "containers", strconv.Itoa(index), "image").image()
	mainName, main["name"] = manifest.Text(main, "name"), manifest.MainContainerName
	if policy := manifest.Text(spec, "restartPolicy"); policy != "" && policy != "Always" {
		f.at("spec", "restartPolicy").lose("a ReplicaSet's pods always restart")
	}
	for label := range (&sandbox.Sandbox{}).Labels() {
		f.at("metadata", "labels", label).lose("helm-sandbox sets that label")
		delete(manifest.Map(patch, "metadata", "labels"), label)
	}
	if class := manifest.Text(spec, "runtimeClassName"); class != "" {
		t.Metadata = map[string]string{"runtimeClassName": class}
	}
	// The source's own probes, or none, stand.
	t.NoStartupProbe = true
	takeCommand(t, main)
	takeEnv(t, main)
	takeResources(t, main)
	if ports := manifest.Items(main, "ports"); len(ports) > 0 {
		port, _ := ports[0]["containerPort"].(int64)
		t.Port = int(port)
	}
	delete(main, "image")
	delete(spec, "restartPolicy")
	delete(spec, "runtimeClassName")
	if len(main) == 1 && len(manifest.List(spec, "containers")) == 1 {
		delete(spec, "containers")
	}
	prune(patch, "spec")
	prune(patch, "metadata", "labels")
	t.Patch = patch
	return mainName
}

func takeCommand(t *catalog.Template, main manifest.Object) {
	for _, word := range slices.Concat(manifest.List(main, "command"), manifest.List(main, "args")) {
		text, _ := word.(string)
		t.Args = append(t.Args, text)
	}
	if len(manifest.List(main, "command")) > 0 {
		t.Cmd, t.Args = t.Args[0], t.Args[1:]
	}
	delete(main, "command")
	delete(main, "args")
}

func takeEnv(t *catalog.Template, main manifest.Object) {
	t.EnvVars = map[string]string{}
	var rest []any
	for _, variable := range manifest.Items(main, "env") {
		// One that refers to another must come after it, and a map has no order.
		if value := manifest.Text(variable, "value"); variable["valueFrom"] != nil || strings.Contains(value, "$(") {
			rest = append(rest, variable)
		} else {
			t.EnvVars[manifest.Text(variable, "name")] = value
		}
	}
	if main["env"] = rest; rest == nil {
		delete(main, "env")
	}
}

func takeResources(t *catalog.Template, main manifest.Object) {
	take := func(kind, name string) string {
		amounts := manifest.Map(main, "resources", kind)
		defer prune(main, "resources", kind)
		defer delete(amounts, name)
		if amounts[name] == nil {
			return ""
		}
		return strings.Trim(string(manifest.JSON(amounts[name])), `"`)
	}
	r := &t.Resources
	r.CPULimit, r.MemoryLimit = take("limits", "cpu"), take("limits", "memory")
	// In Kubernetes, a request that is left out is the limit.
	r.CPU, r.Memory = cmp.Or(take("requests", "cpu"), r.CPULimit), cmp.Or(take("requests", "memory"), r.MemoryLimit)
}

// image takes an image reference, which must be valid.
func (f field) image() string {
	text := f.filled()
	if _, err := manifest.ParseImage(text); text == "" {
		f.fail("image-missing", "is missing", "add one, such as python:3.12-slim")
	} else if err != nil && !isPlaceholder(text) {
		f.fail("image-reference", finding.Quote(text)+" is not a valid image reference", "write it as registry/repository:tag")
	}
	return text
}

// filled takes text in which a placeholder of the source's own tooling would be of no use.
func (f field) filled() string {
	text := f.text()
	if isPlaceholder(text) {
		f.fail("placeholder", "holds the placeholder "+finding.Quote(text), "fill it in first, such as with envsubst")
	}
	return text
}

func isPlaceholder(text string) bool {
	return strings.Contains(text, "${") || strings.HasPrefix(text, "<")
}
