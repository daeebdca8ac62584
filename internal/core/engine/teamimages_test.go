package engine_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

const refusedImage = "error team-image"

var (
	bluesPath   = catalog.TeamRepository("builds.example", "blue")
	bluesImage  = bluesPath + "templates/app:1"
	bluesSecret = bluesPath + "templates/secret:1"
)

// anyFolder is a template whose ID chooses the folder in the build registry.
const anyFolder = `{"name": "any", "type": "dynamic", "pattern": "^any-(?P<name>.+)_(?P<version>[0-9]+)$",
	"image": "builds.example/<name>/app:<version>"}`

// errorsOf renders a request for a team.
func errorsOf(e *engine.Engine, team string, request sandbox.Request) string {
	request.Namespace = "sandboxes"
	_, findings := e.Render(request, engine.User{Team: team})
	return rules(findings.Only(finding.Error))
}

// podsWith returns the parts of a pod's spec that can name an image, as JSON.
func podsWith(image string) []string {
	return []string{
		`{"containers": [{"name": "side", "image": "` + image + `"}]}`,
		`{"initContainers": [{"name": "first", "image": "` + image + `"}]}`,
		`{"volumes": [{"name": "files", "image": {"reference": "` + image + `"}}]}`,
	}
}

func TestARequestCannotNameAnotherTeamsImage(t *testing.T) {
	e := compile(t, oneTemplate, "", "")
	for _, image := range []string{
		bluesImage,
		" " + bluesImage,
		bluesPath + "uploads:abc",
		bluesPath + "templates/app@sha256:" + strings.Repeat("1", 64),
		strings.Replace(bluesImage, "builds.example", "BUILDS.example:443", 1),
		strings.Replace(bluesImage, "builds.example", "mirror.example/builds", 1),
		strings.TrimPrefix(bluesImage, "builds.example/"),
	} {
		for _, template := range []string{"", "a"} {
			request := sandbox.Request{Template: template, Image: image}
			equal(t, errorsOf(e, "red", request), refusedImage)
			equal(t, errorsOf(e, "", request), refusedImage)
			equal(t, errorsOf(e, "blue", request), "")
		}
	}
	equal(t, errorsOf(e, "red", sandbox.Request{Image: "sha256:1a2b"}), refusedImage)
	equal(t, errorsOf(e, "red", sandbox.Request{Image: "ghcr.io/team-blue/app:1"}), "")
}

func TestAStubCannotAddAnotherTeamsImage(t *testing.T) {
	e := compile(t, oneTemplate, "", "")
	d := draft(t, e, sandbox.Request{Template: "a"})
	for _, pod := range podsWith(bluesImage) {
		changed := merged(t, d.Object, `{"spec": {"template": {"spec": `+pod+`}}}`)
		equal(t, rules(e.Admit(d, changed, engine.User{})), refusedImage)
		equal(t, rules(e.AdmitChange(d.Object, changed, engine.User{})), refusedImage)
		equal(t, rules(e.AdmitChange(changed, changed, engine.User{})), "")
	}
}

func TestATeamsTemplateCannotNameAnotherTeamsImage(t *testing.T) {
	shared := compile(t, oneTemplate, "", "")
	fields := []string{`"image": "` + bluesImage + `", "pool": {"size": 1}`}
	for _, pod := range podsWith(bluesImage) {
		patch := `"patch": {"spec": ` + pod + `}`
		fields = append(fields,
			`"image": "a:1", "pool": {"size": 1}, `+patch,
			`"image": "a:1", "pool": {"subsets": [{"name": "b", "size": 1, `+patch+`}]}`)
	}
	for _, field := range fields {
		t.Run(field, func(t *testing.T) {
			reds := teamEngine(t, shared, "red", field)
			equal(t, rules(reds.Lint().Only(finding.Error)), refusedImage)
			equal(t, len(reds.Pools(reds.Catalog().Entries[0])), 0)
			// Not even the image's owner gets it through that template. A subset's patch reaches only members.
			if !strings.Contains(field, "subsets") {
				equal(t, errorsOf(reds, "blue", sandbox.Request{Template: "own"}), refusedImage)
			}

			blues := teamEngine(t, shared, "blue", field)
			equal(t, rules(blues.Lint().Only(finding.Error)), "")
			equal(t, errorsOf(blues, "red", sandbox.Request{Template: "own"}), "")
			equal(t, errorsOf(blues, "red", sandbox.Request{Template: "own", Image: bluesSecret}), refusedImage)
		})
	}
}

func TestAnAdminCanOfferATeamsImageToAll(t *testing.T) {
	shared := compile(t, `[
		{"name": "app", "image": "`+bluesImage+`"},
		{"name": "blues", "type": "dynamic", "pattern": "^blue-(?P<name>[a-z]+)_(?P<version>[0-9]+)$",
			"image": "`+bluesPath+`<name>:<version>"},
		`+anyFolder+`]`,
		withPodLine(`initContainers: [{name: first, image: "`+bluesPath+`templates/tool:1"}]`), "")
	folder := strings.Split(bluesPath, "/")[1]
	equal(t, errorsOf(shared, "red", sandbox.Request{Template: "app"}), "")
	equal(t, errorsOf(shared, "red", sandbox.Request{Image: "a:1"}), "")
	equal(t, errorsOf(shared, "red", sandbox.Request{Template: "blue-app_1"}), "")
	equal(t, errorsOf(shared, "red", sandbox.Request{Template: "any-" + folder + "_1"}), refusedImage)
	equal(t, errorsOf(shared, "red", sandbox.Request{Template: "app", Image: bluesSecret}), refusedImage)
	equal(t, errorsOf(teamEngine(t, shared, "red", `"templateRef": "app"`), "red", sandbox.Request{Template: "own"}), "")

	lenient := compile(t, oneTemplate, "", "policy: {severity: {team-image: 'off'}}")
	equal(t, errorsOf(lenient, "red", sandbox.Request{Image: bluesImage}), "")
	byDefault := compileConfig(t, configOf(oneTemplate, "", ""), engine.Options{DefaultImage: bluesImage})
	equal(t, errorsOf(byDefault, "red", sandbox.Request{}), "")
}

func TestMetadataCannotBringInAnotherTeamsImage(t *testing.T) {
	line := `initContainers: [{name: first, image: {{ .Sandbox.Metadata.tool | default "a:1" | quote }}}]`
	shared := compile(t, oneTemplate, withPodLine(line), "")
	equal(t, errorsOf(shared, "red", sandbox.Request{Template: "a", Metadata: map[string]string{"tool": bluesImage}}),
		refusedImage)
	reds := teamEngine(t, shared, "red", `"image": "a:1", "pool": {"size": 1}, "metadata": {"tool": "`+bluesImage+`"}`)
	equal(t, errorsOf(reds, "red", sandbox.Request{Template: "own"}), refusedImage)
	equal(t, len(reds.Pools(reds.Catalog().Entries[0])), 0)
}

func TestABuildCopiesOnlyTheImagesThatItsParentMayRun(t *testing.T) {
	shared := compile(t, anyFolder, "", "")
	match, _ := shared.Catalog().Resolve("any-" + strings.Split(bluesPath, "/")[1] + "_1")
	equal(t, rules(shared.CheckTemplateImages(match, "blue")), "")
	equal(t, rules(shared.CheckTemplateImages(match, "red")), refusedImage)

	for _, pod := range podsWith(bluesImage) {
		fields := `"image": "a:1", "patch": {"spec": ` + pod + `}`
		check := func(e *engine.Engine) string {
			return rules(e.CheckTemplateImages(catalog.Match{Entry: e.Catalog().Entries[0]}, "red"))
		}
		reds := teamEngine(t, shared, "red", fields)
		equal(t, check(teamEngine(t, shared, "blue", fields)), "")
		equal(t, check(reds), refusedImage)
		equal(t, errorsOf(reds.FromBuild(), "red", sandbox.Request{Template: "own"}), "")
		equal(t, errorsOf(reds.FromBuild(), "red", sandbox.Request{Template: "own", Image: bluesSecret}), refusedImage)
	}
}

func TestAnOfferIsOfOneImageOrOneRepository(t *testing.T) {
	for values, want := range map[string]string{
		"tool: " + bluesImage:                                           "",
		"tool: " + bluesPath + "templates/app":                          "",
		"tool: " + bluesImage + "0":                                     refusedImage,
		"tool: " + bluesPath + "templates/ap":                           refusedImage,
		"tool: " + bluesPath:                                            refusedImage,
		"policy: {allowedRegistries: [" + bluesPath + "templates/app]}": refusedImage,
	} {
		equal(t, errorsOf(compile(t, oneTemplate, "", values), "red", sandbox.Request{Image: bluesImage}), want)
	}
}
