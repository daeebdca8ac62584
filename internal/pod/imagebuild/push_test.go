package imagebuild

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/random"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/validate"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/registry"
)

// runSteps runs the first two stages.
func (p *pod) runSteps(t *testing.T) *recorder {
	t.Helper()
	buildah := record(t, p, "")
	p.runContainer(t, "fetch", 0)
	p.runContainer(t, "run", 0)
	return buildah
}

func builtPod(t *testing.T, all ...apis.BuildStep) *pod {
	t.Helper()
	p := newPod(t)
	p.publishBase(t)
	p.plan.Steps = all
	p.runSteps(t)
	return p
}

func (p *pod) wantPushed(t *testing.T, want bool) {
	t.Helper()
	got, err := registry.Registry(p.plan.Registry).Has(t.Context(), p.plan.Target)
	must(t, err)
	wantEqual(t, got, want)
}

func TestPushReportsTheImageByItsDigest(t *testing.T) {
	p := builtPod(t, step("ENV", "NAME", "app"), step("USER", "$NAME"), step("WORKDIR", "/etc"))
	result := p.runContainer(t, "push", 0)
	wantEqual(t, result.User, "app")

	ref, err := registry.Registry(p.plan.Registry).Parse(result.Image)
	must(t, err)
	wantEqual(t, strings.HasPrefix(result.Image, p.plan.Registry.Prefix+"/built@sha256:"), true)
	image, err := remote.Image(ref)
	must(t, err)
	must(t, validate.Image(image))
	config, err := image.ConfigFile()
	must(t, err)
	wantEqual(t, config.Config, v1.Config{Env: []string{"NAME=app"}, User: "app", WorkingDir: "/etc"})
	wantEqual(t, len(config.RootFS.DiffIDs), 3)
}

func TestPushRefusesAFolderThatHoldsALink(t *testing.T) {
	p := builtPod(t)
	must(t, os.Symlink(p.paths.plan, filepath.Join(p.paths.builtImage(), "blobs", "link")))
	p.wantFailure(t, "push", "finalize", "link is not a plain file")
	p.wantPushed(t, false)
}

func TestPushRefusesMoreThanOneImage(t *testing.T) {
	p := builtPod(t)
	index, err := random.Index(10, 1, 2)
	must(t, err)
	_, err = layout.Write(p.paths.builtImage(), index)
	must(t, err)
	p.wantFailure(t, "push", "finalize", "reading the built image: it is not one image")
	p.wantPushed(t, false)
}
