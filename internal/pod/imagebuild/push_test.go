package imagebuild

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/random"

	"helm-sandbox/internal/registry"
)

// leaveImages writes images where the stage "run" would, and returns the digest of the first.
func (p *pod) leaveImages(t *testing.T, count int64) string {
	t.Helper()
	index, err := random.Index(10, 1, count)
	must(t, err)
	_, err = layout.Write(p.paths.builtImage(), index)
	must(t, err)
	list, err := index.IndexManifest()
	must(t, err)
	return list.Manifests[0].Digest.String()
}

func (p *pod) wantPushed(t *testing.T, want bool) {
	t.Helper()
	got, err := registry.Registry(p.plan.Registry).Has(t.Context(), p.plan.Target)
	must(t, err)
	wantEqual(t, got, want)
}

func TestPushReportsTheImageByItsDigest(t *testing.T) {
	p := newPod(t)
	digest := p.leaveImages(t, 1)
	wantEqual(t, p.runContainer(t, "push", 0).Image, p.plan.Registry.Prefix+"/built@"+digest)
	p.wantPushed(t, true)
}

func TestPushRefusesAFolderThatHoldsALink(t *testing.T) {
	p := newPod(t)
	p.leaveImages(t, 1)
	must(t, os.Symlink(p.paths.plan, filepath.Join(p.paths.builtImage(), "blobs", "link")))
	p.wantFailure(t, "push", "finalize", "link is not a plain file")
	p.wantPushed(t, false)
}

func TestPushRefusesMoreThanOneImage(t *testing.T) {
	p := newPod(t)
	p.leaveImages(t, 2)
	p.wantFailure(t, "push", "finalize", "reading the built image: it is not one image")
	p.wantPushed(t, false)
}
