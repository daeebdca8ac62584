package imagebuild

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/registry"
)

const (
	baseDir   = apis.BuildWorkDir + "/base"
	resultDir = apis.BuildWorkDir + "/result"
)

func uploadPath(hash string) string { return filepath.Join(apis.BuildWorkDir, "upload-"+hash) }

// fetch brings in all that the steps need, so that Buildah needs no registry.
func (s *stage) fetch(ctx context.Context) error {
	s.begin("base", "FROM "+s.Base)
	if err := s.pull(ctx); err != nil {
		return fmt.Errorf("pulling %s: %w", s.Base, err)
	}
	for hash, reference := range s.Uploads {
		body, err := registry.Registry(s.Registry).Get(ctx, reference)
		if err == nil {
			err = errors.Join(save(uploadPath(hash), body), body.Close())
		}
		if err != nil {
			return fmt.Errorf("fetching the files %s: %w", hash, err)
		}
	}
	self, err := os.Open("/proc/self/exe")
	if err != nil {
		return err
	}
	defer self.Close()
	return save(apis.BuildProgram, self)
}

func save(path string, r io.Reader) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o755)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, r)
	return errors.Join(err, file.Close())
}

func (s *stage) pull(ctx context.Context) error {
	ref, err := registry.Registry(s.Registry).Parse(s.Base)
	if err != nil {
		return err
	}
	image, err := remote.Image(ref, append(registry.Options(ctx), remote.WithPlatform(v1.Platform{OS: "linux", Architecture: runtime.GOARCH}))...)
	if err == nil {
		image, err = asOCI(image)
	}
	if err == nil {
		image, err = withFullHistory(image)
	}
	if err != nil {
		return err
	}
	dir, err := layout.Write(baseDir, empty.Index)
	if err != nil {
		return err
	}
	return dir.AppendImage(image)
}

// asOCI relabels a Docker image's parts, since Buildah reads no other kind from a folder.
func asOCI(image v1.Image) (v1.Image, error) {
	kind, errKind := image.MediaType()
	config, errConfig := image.ConfigFile()
	layers, errLayers := image.Layers()
	if err := errors.Join(errKind, errConfig, errLayers); err != nil || kind == types.OCIManifestSchema1 {
		return image, err
	}
	additions := make([]mutate.Addendum, len(layers))
	for i, layer := range layers {
		additions[i] = mutate.Addendum{Layer: layer, MediaType: types.OCILayer}
		if kind, _ := layer.MediaType(); kind == types.DockerUncompressedLayer {
			additions[i].MediaType = types.OCIUncompressedLayer
		}
	}
	converted, err := mutate.Append(mutate.ConfigMediaType(mutate.MediaType(empty.Image, types.OCIManifestSchema1), types.OCIConfigJSON), additions...)
	if err != nil {
		return nil, err
	}
	return mutate.ConfigFile(converted, config)
}

// withFullHistory gives each layer an entry. Buildah refuses to add to an image that lacks some, and
// makes such an image itself from a base that has none.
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

// push sends the result to the one place that the plan names.
func (s *stage) push(ctx context.Context) error {
	s.begin("finalize", "Pushing the image")
	// The steps could write there, and a link would lead to this stage's credentials.
	err := filepath.WalkDir(resultDir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !entry.Type().IsRegular() {
			return fmt.Errorf("%s is not a plain file", path)
		}
		return err
	})
	if err != nil {
		return err
	}
	image, err := result()
	if err != nil {
		return fmt.Errorf("reading the built image: %w", err)
	}
	ref, errRef := registry.Registry(s.Registry).Parse(s.Target)
	digest, errDigest := image.Digest()
	if err := errors.Join(errRef, errDigest); err != nil {
		return err
	}
	if err := remote.Write(ref, image, registry.Options(ctx)...); err != nil {
		return fmt.Errorf("pushing to build.registry: %w", err)
	}
	s.image = s.Target[:strings.LastIndex(s.Target, ":")] + "@" + digest.String()
	s.say("info", "Pushed "+s.image)
	return nil
}

func result() (v1.Image, error) {
	index, err := layout.ImageIndexFromPath(resultDir)
	if err != nil {
		return nil, err
	}
	list, err := index.IndexManifest()
	if err != nil || len(list.Manifests) != 1 {
		return nil, errors.Join(errors.New("it is not one image"), err)
	}
	return index.Image(list.Manifests[0].Digest)
}
