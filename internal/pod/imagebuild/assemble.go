package imagebuild

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"
)

var errNotOneImage = errors.New("it is not one image")

// imageParts are the fetched image's layers as they came, so that no node pulls them again, and then the new ones.
type imageParts struct {
	config *v1.ConfigFile
	layers []v1.Layer
}

func readParts(p paths) (*imageParts, error) {
	base, err := readImage(p.baseImage())
	if err != nil {
		return nil, err
	}
	built, err := readImage(p.builtImage())
	if err != nil {
		return nil, err
	}
	config, configErr := base.ConfigFile()
	layers, layersErr := base.Layers()
	all, builtErr := built.Layers()
	if err := errors.Join(configErr, layersErr, builtErr); err != nil {
		return nil, err
	}
	for _, stored := range all[min(len(layers), len(all)):] {
		layer, err := tarball.LayerFromOpener(stored.Compressed, tarball.WithMediaType(types.OCILayer))
		if err != nil {
			return nil, err
		}
		layers = append(layers, layer)
	}
	return &imageParts{config: config, layers: layers}, nil
}

// assemble returns an image of the first layers. The registry may take those from another of its repositories.
func (p *imageParts) assemble(count int, with settings, other name.Reference) (v1.Image, error) {
	fetched := len(p.config.RootFS.DiffIDs)
	if count < fetched || count > len(p.layers) {
		return nil, fmt.Errorf("there is no image of %d layers", count)
	}
	config := p.config.DeepCopy()
	config.Created = v1.Time{Time: time.Now().UTC()}
	config.Config.Env = slices.Clone(with.Env)
	config.Config.User = with.User
	config.Config.WorkingDir = with.WorkingDir
	additions := make([]mutate.Addendum, count)
	for i, layer := range p.layers[:count] {
		if i >= fetched {
			diffID, err := layer.DiffID()
			if err != nil {
				return nil, err
			}
			config.RootFS.DiffIDs = append(config.RootFS.DiffIDs, diffID)
			config.History = append(config.History, v1.History{Created: config.Created, CreatedBy: "helm-sandbox"})
		}
		known := knownLayer{Layer: layer, diffID: config.RootFS.DiffIDs[i]}
		additions[i].Layer = &remote.MountableLayer{Layer: known, Reference: other}
	}
	return ociImage(additions, config)
}

// knownLayer spares the library unpacking a layer to learn its DiffID.
type knownLayer struct {
	v1.Layer
	diffID v1.Hash
}

func (l knownLayer) DiffID() (v1.Hash, error) { return l.diffID, nil }

func ociImage(layers []mutate.Addendum, config *v1.ConfigFile) (v1.Image, error) {
	image := mutate.MediaType(empty.Image, types.OCIManifestSchema1)
	image = mutate.ConfigMediaType(image, types.OCIConfigJSON)
	image, err := mutate.Append(image, layers...)
	if err != nil {
		return nil, err
	}
	return mutate.ConfigFile(image, config)
}

// readImage returns the only image in an OCI layout.
func readImage(dir string) (v1.Image, error) {
	index, err := layout.ImageIndexFromPath(dir)
	if err != nil {
		return nil, err
	}
	list, err := index.IndexManifest()
	if err != nil {
		return nil, errors.Join(errNotOneImage, err)
	}
	if len(list.Manifests) != 1 {
		return nil, errNotOneImage
	}
	return index.Image(list.Manifests[0].Digest)
}
