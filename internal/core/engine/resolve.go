package engine

import (
	"cmp"
	"strings"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

// Custom is the template of a request that gives only an image.
const Custom = "custom"

// resolved is a request together with the template that serves it.
type resolved struct {
	request  sandbox.Request
	match    catalog.Match
	template catalog.Template
}

// resolve finds the template that a request asks for.
func (e *Engine) resolve(request sandbox.Request) (resolved, finding.List) {
	id := strings.TrimSpace(request.Template)
	if request.Image != "" && (id == "" || id == Custom) {
		return resolved{request: request, template: catalog.Template{Name: Custom}}, nil
	}
	if id == "" {
		return e.resolveDefault(request)
	}
	match, findings := e.catalog.Resolve(id)
	if findings != nil {
		return resolved{}, findings[0].On(sandbox.Path("template")...).List()
	}
	return e.resolveMatch(request, id, match, "")
}

// resolveDefault serves a request that names neither a template nor an image, even if the catalogue lacks the
// default template.
func (e *Engine) resolveDefault(request sandbox.Request) (resolved, finding.List) {
	id := cmp.Or(e.options.DefaultTemplate, defaultTemplate)
	match, findings := e.catalog.Resolve(id)
	if findings != nil {
		template := catalog.Template{Name: id, Image: cmp.Or(e.options.DefaultImage, defaultImage)}
		return resolved{request: request, match: match, template: template}, nil
	}
	return e.resolveMatch(request, id, match, e.options.DefaultImage)
}

// resolveMatch checks that a matched entry can serve a request. If image is set, it replaces the entry's.
func (e *Engine) resolveMatch(
	request sandbox.Request, id string, match catalog.Match, image string,
) (resolved, finding.List) {
	if findings := e.EntryErrors(match.Entry); findings != nil {
		return resolved{}, findings
	}
	template := match.Entry.Template
	template.Image = cmp.Or(image, match.Image)
	hasOtherImage := request.Image != "" || image != ""
	if template.Dynamic() && match.Captures == nil && !hasOtherImage {
		return resolved{}, finding.Errorf(catalog.RuleNotFound, "template %q is dynamic, and its name is not an ID", id).
			On(sandbox.Path("template")...).
			Hintf("give an ID that matches %s", template.Pattern).
			List()
	}
	return resolved{request: request, match: match, template: template}, nil
}
