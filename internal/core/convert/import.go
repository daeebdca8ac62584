package convert

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Importer gathers templates and pools from any number of documents, in any order.
type Importer struct {
	templates []*importedTemplate
	pools     []importedPool
	roots     []field
	findings  finding.List
	// firstNamed holds the first template with each name. Finish fills it.
	firstNamed map[string]*importedTemplate
}

type importedTemplate struct {
	catalog.Template
	nameField field
	refField  field
	// mainContainerName is what the source's patches call the main container.
	mainContainerName string
}

// importedPool is a pool that refers to its template by name.
type importedPool struct {
	name  field
	ref   field
	patch field
	size  int
	// checkpoint is absent unless the pool's members start from one.
	checkpoint field
	// persists is set if the pool's sandboxes keep their files or their memory through a pause.
	persists bool
}

// Add reads one document.
func (im *Importer) Add(source document.Source) {
	doc, findings := document.Read(source)
	if findings != nil {
		im.findings = append(im.findings, findings...)
		return
	}
	// Converting the whole document finds its repeated keys.
	if _, findings := doc.Value(doc.Root); findings != nil {
		im.findings = append(im.findings, findings...)
		return
	}
	if doc.Root == nil {
		return
	}
	root := rootOf(doc, administrator)
	im.roots = append(im.roots, root)
	im.addObject(root)
}

func (im *Importer) addObject(object field) {
	object.at("apiVersion").markRead()
	kind := object.at("kind").text()
	switch {
	case strings.HasSuffix(kind, "List"):
		object.at("metadata").markRead()
		for _, item := range object.at("items").items() {
			im.addObject(item)
		}
	case object.at("spec", "mainContainer").present():
		im.addSandbox0(object)
	case kind == kindTemplate || kind == kindSet || kind == kindWarmPool:
		im.addResource(object, kind)
	default:
		object.at("kind").fail("unknown-kind", "is not one that can be imported",
			"give a Sandbox0 spec, or a SandboxTemplate, SandboxSet or SandboxWarmPool")
		object.markRead()
	}
}

// addSandbox0 reads a Sandbox0 spec. One that has no name takes its file's.
func (im *Importer) addSandbox0(object field) {
	nameField := object.at("template_id")
	if !nameField.present() {
		nameField = object.at("metadata", "name")
	}
	name := nameField.literalText()
	if name == "" {
		file := filepath.Base(object.doc.Name)
		name = slug(strings.TrimSuffix(file, filepath.Ext(file)))
	}
	im.templates = append(im.templates, &importedTemplate{Template: readSandbox0(object, name), nameField: nameField})
}

var notAlphanumeric = regexp.MustCompile(`[^a-z0-9]+`)

// slug turns any text into a name of lower-case letters, digits and hyphens.
func slug(text string) string {
	hyphenated := notAlphanumeric.ReplaceAllString(strings.ToLower(text), "-")
	return cmp.Or(strings.Trim(hyphenated, "-"), "imported")
}

// Finish pairs the pools with their templates, and returns the catalogue.
func (im *Importer) Finish() ([]catalog.Template, finding.List) {
	im.firstNamed = make(map[string]*importedTemplate, len(im.templates))
	for _, template := range slices.Backward(im.templates) {
		im.firstNamed[template.Name] = template
	}
	for _, pool := range im.pools {
		im.attachPool(pool)
	}
	templates := make([]catalog.Template, len(im.templates))
	for i, template := range im.templates {
		im.checkNames(template)
		templates[i] = template.Template
	}
	for _, root := range im.roots {
		root.dropUnread()
		im.findings = append(im.findings, root.findings...)
	}
	return templates, im.findings.Sorted()
}

// attachPool adds a pool to its template's own pool, or as a subset if it has a patch.
func (im *Importer) attachPool(pool importedPool) {
	name := pool.name.text()
	patch := pool.patch.object(manifest.PodTemplate())
	template := im.resolveRef(pool.ref)
	if template == nil {
		return
	}
	if pool.checkpoint.present() {
		template = im.deriveForCheckpoint(template, pool)
	}
	if pool.persists {
		template.useDaemon(pool.name)
	}
	if len(patch) == 0 {
		template.Pool.Size += pool.size
		return
	}
	if main := manifest.Named(manifest.Items(patch, "spec", "containers"), template.mainContainerName); main != nil {
		main["name"] = manifest.MainContainerName
	}
	subset := catalog.Subset{Name: slug(name), Size: pool.size, Patch: patch}
	template.Pool.Subsets = append(template.Pool.Subsets, subset)
}

// checkNames reports a template whose name is taken, or whose parent is missing.
func (im *Importer) checkNames(template *importedTemplate) {
	if im.firstNamed[template.Name] != template && !isPlaceholder(template.Name) {
		problem := finding.Quote(template.Name) + " is the name of an earlier template"
		template.nameField.fail("name-duplicate", problem, "rename one, or import them apart")
	}
	if template.TemplateRef != "" {
		im.resolveRef(template.refField)
	}
}

// resolveRef returns the template that a field names. If there is none, it reports the field and returns nil.
func (im *Importer) resolveRef(ref field) *importedTemplate {
	name := ref.literalText()
	template := im.firstNamed[name]
	if template == nil && !isPlaceholder(name) {
		problem := "names the template " + finding.Quote(name) + ", which none of the files holds"
		ref.fail(catalog.RuleRef, problem, "give its file too")
	}
	return template
}
