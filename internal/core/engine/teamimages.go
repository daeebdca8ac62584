package engine

import (
	"maps"
	"slices"
	"strconv"
	"sync"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// This file keeps a team from running what another team has built. The nodes can pull every team's images.

const ruleTeamImage = "team-image"

// FromBuild returns the engine of a team's template that a build has written. Such a template may name another team's
// images, since the build has copied them from a public template, after CheckTemplateImages.
func (e *Engine) FromBuild() *Engine {
	derived := *e
	derived.fromBuild = true
	derived.indexAsTeams()
	return &derived
}

// CheckTemplateImages refuses a template that names an image which it may not give to a team.
func (e *Engine) CheckTemplateImages(match catalog.Match, team string) finding.List {
	for _, image := range append(catalog.BuiltImagesIn(match.Image), imagesOfEntry(match.Entry)...) {
		if !e.mayRun(image, match, team) {
			return e.policies.ApplySeverity(refuseImage(image, image.String()).List())
		}
	}
	return nil
}

// checkTeamImages checks every image of the object that was made from a draft for a team. A stub has no team.
func (e *Engine) checkTeamImages(d *Draft, object manifest.Object, team string) finding.List {
	var findings finding.List
	for _, field := range imageFields(object) {
		reference := manifest.Text(field.holder, field.key...)
		for _, image := range catalog.BuiltImagesIn(reference) {
			if !e.mayRun(image, d.Match, team) {
				findings = append(findings, d.pointAtImage(refuseImage(image, reference), reference, field.path))
			}
		}
	}
	return e.policies.ApplySeverity(findings)
}

// mayRun decides by who chose the image: an admin, the template's team, or else the caller.
func (e *Engine) mayRun(image catalog.BuiltImage, match catalog.Match, callersTeam string) bool {
	if slices.ContainsFunc(e.offeredImages(), image.IsNamedBy) {
		return true
	}
	if e.team != "" && slices.ContainsFunc(imagesOfEntry(match.Entry), image.IsNamedBy) {
		return e.fromBuild || image.BelongsTo(e.team)
	}
	return image.BelongsTo(callersTeam) || (e.team == "" && isOfferedByPattern(image, match))
}

// isOfferedByPattern reports whether a dynamic template gives an image, in a team's folder that it names itself.
func isOfferedByPattern(image catalog.BuiltImage, match catalog.Match) bool {
	if match.Entry == nil || !match.Entry.Dynamic() {
		return false
	}
	given := match.Image
	if given == "" {
		given = match.Entry.SampleImage() // Lint's requests match nothing.
	}
	return slices.Contains(catalog.BuiltImagesIn(given), image) &&
		slices.ContainsFunc(catalog.BuiltImagesIn(match.Entry.Image), image.SameOwner)
}

// findOfferedImages returns a function that lists the teams' images which the configuration names.
func (e *Engine) findOfferedImages(c config.Config) func() []catalog.BuiltImage {
	return sync.OnceValue(func() []catalog.BuiltImage {
		values := maps.Clone(e.values.Data)
		delete(values, "policy") // To allow a registry is not to share what it holds.
		images := slices.Concat(
			catalog.BuiltImagesIn(e.options.DefaultImage),
			catalog.BuiltImagesIn(e.options.InitImage),
			catalog.BuiltImagesIn(string(c.SandboxTemplate.Data)),
			catalog.BuiltImagesIn(string(manifest.JSON(values))),
		)
		for _, entry := range entriesOf(e) {
			images = append(images, imagesOfEntry(entry)...)
		}
		return images
	})
}

// imagesOfEntry returns the teams' images in those of an entry's own fields that can give a pod an image.
func imagesOfEntry(entry *catalog.Entry) []catalog.BuiltImage {
	if entry == nil {
		return nil
	}
	var images []catalog.BuiltImage
	for _, field := range []string{"image", "metadata", "patch", "pool"} {
		images = append(images, catalog.BuiltImagesIn(string(manifest.JSON(entry.Own[field])))...)
	}
	return images
}

// imageField is a place in a pod that can name an image.
type imageField struct {
	// holder is a container or a volume, and key leads from it to the reference.
	holder manifest.Object
	key    finding.Path
	// path leads there from the ReplicaSet.
	path finding.Path
}

func imageFields(object manifest.Object) []imageField {
	var fields []imageField
	add := func(list string, key ...string) {
		for i, holder := range manifest.Items(manifest.PodSpec(object), list) {
			path := append(finding.Path{"spec", "template", "spec", list, strconv.Itoa(i)}, key...)
			fields = append(fields, imageField{holder: holder, key: key, path: path})
		}
	}
	add("initContainers", "image")
	add("containers", "image")
	add("volumes", "image", "reference")
	return fields
}

func refuseImage(image catalog.BuiltImage, reference string) finding.Finding {
	if image.IsID() {
		return finding.Errorf(ruleTeamImage, "%s is an image ID, which may be any team's", finding.Quote(reference)).
			Hintf("write it as registry/repository:tag")
	}
	return finding.Errorf(ruleTeamImage, "the image %s is another team's", finding.Quote(reference)).
		Hintf("use that team's template once it is public, or ask an admin for a shared template with this image")
}

// pointAtImage points a finding at whichever named the image: the request, a file, or else the stub.
func (d *Draft) pointAtImage(f finding.Finding, reference string, path finding.Path) finding.Finding {
	isMain := reference == d.Sandbox.Image
	switch {
	case isMain && d.Request.Image != "":
		return f.On(sandbox.Path("image")...)
	case isMain && d.Match.Entry != nil:
		return f.On(path...).At(d.Match.Entry.Locate(finding.Path{"image"}))
	case d.output != nil && manifest.At(d.Object, path) == reference:
		return f.On(path...).At(d.Locate(path))
	}
	return f.On(path...)
}
