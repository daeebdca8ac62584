package imagebuild

import (
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/types"
)

// asOCI gives a Docker image's parts OCI's media types, because Buildah reads no other kind of image from a folder.
func asOCI(image v1.Image) (v1.Image, error) {
	mediaType, err := image.MediaType()
	if err != nil {
		return nil, err
	}
	if mediaType == types.OCIManifestSchema1 {
		return image, nil
	}
	config, err := image.ConfigFile()
	if err != nil {
		return nil, err
	}
	layers, err := image.Layers()
	if err != nil {
		return nil, err
	}
	additions := make([]mutate.Addendum, len(layers))
	for i, layer := range layers {
		additions[i] = mutate.Addendum{Layer: layer, MediaType: ociLayerType(layer)}
	}
	return ociImage(additions, config)
}

func ociLayerType(layer v1.Layer) types.MediaType {
	mediaType, err := layer.MediaType()
	if err == nil && mediaType == types.DockerUncompressedLayer {
		return types.OCIUncompressedLayer
	}
	return types.OCILayer
}

// withFullHistory gives each layer an entry in the image's history. Buildah refuses to add to an image that lacks
// some entries, and makes such an image itself from a base that has none.
func withFullHistory(image v1.Image) (v1.Image, error) {
	config, err := image.ConfigFile()
	if err != nil {
		return nil, err
	}
	missing := len(config.RootFS.DiffIDs)
	for _, entry := range config.History {
		if !entry.EmptyLayer {
			missing--
		}
	}
	if missing <= 0 {
		return image, nil
	}
	config = config.DeepCopy()
	config.History = append(make([]v1.History, missing), config.History...)
	return mutate.ConfigFile(image, config)
}
