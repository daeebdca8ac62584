package peer

import (
	"cmp"

	"helm-sandbox/internal/catalog"
	"helm-sandbox/internal/document"
	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/sandbox"
)

// FromSandbox0 reads a document with a Sandbox0 spec. Its template_id, if any, beats the name.
func FromSandbox0(doc *document.Document, name string, origin Origin) (catalog.Template, finding.List) {
	root := newReader(doc, origin)
	spec, main := root.at("spec"), root.at("spec", "mainContainer")
	// Sandbox0 has no port, so there is none to probe.
	t := catalog.Template{Name: cmp.Or(root.at("template_id").text(), name), Image: main.at("image").text(), NoStartupProbe: true}
	if t.Image == "" {
		main.at("image").fail("image-missing", "is missing", "add one, such as python:3.12-slim")
	}
	t.Description = cmp.Or(spec.at("description").text(), spec.at("displayName").text(), t.Name)
	cpu, memory := main.at("resources", "cpu").text(), main.at("resources", "memory").text()
	t.Resources = catalog.Resources{CPU: cpu, CPULimit: cpu, Memory: memory, MemoryLimit: memory}
	t.EnvVars = spec.at("envVars").textMap()
	for _, variable := range main.at("env").items() {
		t.EnvVars[variable.at("name").text()] = variable.at("value").text()
	}
	t.Pool.MinIdle, t.Pool.MaxIdle = spec.at("pool", "minIdle").number(), spec.at("pool", "maxIdle").number()
	if origin == Tenant {
		// The API keeps these beside the entry.
		spec.at("tags").texts()
		spec.at("public").text()
	}
	return t, root.finish()
}

// ToSandbox0 describes one of our templates in Sandbox0's terms, as far as they go.
func ToSandbox0(t *catalog.Template) manifest.Object {
	size := sandbox.ResourcesOf(t, false)
	spec := manifest.Object{
		"displayName": t.Name, "description": t.Description,
		"mainContainer": manifest.Object{"image": t.Image, "resources": manifest.Object{"cpu": size.CPULimit, "memory": size.MemoryLimit}},
	}
	if len(t.EnvVars) > 0 {
		spec["envVars"] = t.EnvVars
	}
	if minIdle, maxIdle := t.Pool.Bounds(); maxIdle > 0 {
		spec["pool"] = manifest.Object{"minIdle": minIdle, "maxIdle": maxIdle}
	}
	return spec
}
