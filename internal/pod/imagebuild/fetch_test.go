package imagebuild

import (
	"os/exec"
	"strings"
	"testing"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/random"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/registry"
)

// publishBase puts a Docker image of two layers in the registry, with a history that covers neither.
func (p *pod) publishBase(t *testing.T) {
	t.Helper()
	image, err := random.Image(10, 2)
	must(t, err)
	config, err := image.ConfigFile()
	must(t, err)
	config.Config.User = "ann"
	config.History = []v1.History{{CreatedBy: "USER ann", EmptyLayer: true}}
	image, err = mutate.ConfigFile(image, config)
	must(t, err)
	ref, err := registry.Registry(p.plan.Registry).Parse(p.plan.Base)
	must(t, err)
	must(t, remote.Write(ref, image))
}

func TestFetchLeavesAllThatTheStepsUse(t *testing.T) {
	p := newPod(t)
	p.publishBase(t)
	builds := registry.Registry(p.plan.Registry)
	p.plan.Uploads = map[string]string{"abc": builds.Upload("red", "abc")}
	p.plan.Steps = []apis.BuildStep{step("COPY", "a", "/")}
	must(t, builds.Put(t.Context(), p.plan.Uploads["abc"], strings.NewReader("files")))
	p.runContainer(t, "fetch", 0)

	wantEqual(t, readFile(t, p.paths.upload("abc")), "files")
	_, err := exec.LookPath(p.paths.program)
	must(t, err)

	base, err := readImage(p.paths.baseImage())
	must(t, err)
	manifest, err := base.Manifest()
	must(t, err)
	mediaTypes := []types.MediaType{manifest.MediaType, manifest.Config.MediaType}
	for _, layer := range manifest.Layers {
		mediaTypes = append(mediaTypes, layer.MediaType)
	}
	wantEqual(t, mediaTypes,
		[]types.MediaType{types.OCIManifestSchema1, types.OCIConfigJSON, types.OCILayer, types.OCILayer})
	config, err := base.ConfigFile()
	must(t, err)
	wantEqual(t, config.Config.User, "ann")
	wantEqual(t, config.History, []v1.History{{}, {}, {CreatedBy: "USER ann", EmptyLayer: true}})
}

func TestFetchSaysWhatIsMissing(t *testing.T) {
	p := newPod(t)
	p.wantFailure(t, "fetch", "base", "pulling "+p.plan.Base+": ")
	p.publishBase(t)
	p.plan.Steps = []apis.BuildStep{step("COPY", "a", "/")}
	p.plan.Uploads = map[string]string{"abc": p.plan.Registry.Prefix + "/uploads:abc"}
	p.wantFailure(t, "fetch", "base", "fetching the files abc: ")
}
