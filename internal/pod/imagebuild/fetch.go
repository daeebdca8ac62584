package imagebuild

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/remote"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/steps"
	"helm-sandbox/internal/registry"
)

// fetch is the first stage. It downloads all that the steps use, so that Buildah never talks to a registry.
func (b *builder) fetch(ctx context.Context) error {
	b.log.beginStep(stepBase, "FROM "+b.plan.Base)
	from, err := b.pullStart(ctx)
	if err != nil {
		return fmt.Errorf("pulling %s: %w", b.plan.Base, err)
	}
	isCopy := func(step apis.BuildStep) bool { return step.Type == steps.Copy }
	if slices.ContainsFunc(b.plan.Steps[from.Done:], isCopy) {
		for hash, reference := range b.plan.Uploads {
			if err := b.fetchUpload(ctx, hash, reference); err != nil {
				return fmt.Errorf("fetching the files %s: %w", hash, registry.Explain(err))
			}
		}
	}
	return errors.Join(writeJSON(b.paths.start(), from), b.copyProgram())
}

// pullStart downloads the image from which the steps go on: the last that the cache has, or else the base.
func (b *builder) pullStart(ctx context.Context) (start, error) {
	ref, err := b.registry.Parse(b.plan.Base)
	if err != nil {
		return start{}, err
	}
	platform := remote.WithPlatform(v1.Platform{OS: "linux", Architecture: runtime.GOARCH})
	base, err := remote.Image(ref, registry.Options(ctx, platform)...)
	if err != nil {
		return start{}, err
	}
	digest, err := base.Digest()
	if err != nil {
		return start{}, err
	}
	keys := cacheKeys(b.plan, digest)
	cached, done, err := b.findCached(ctx, keys)
	if err == nil && cached != nil {
		if err = b.saveImage(cached); err == nil {
			return start{Keys: keys, Done: done}, nil
		}
	}
	if err != nil {
		b.log.print(levelWarn, "The cache cannot be read, so every step runs: "+registry.Explain(err).Error())
	}
	return start{Keys: keys}, b.saveImage(base)
}

func (b *builder) saveImage(image v1.Image) error {
	image, err := asOCI(image)
	if err != nil {
		return err
	}
	image, err = withFullHistory(image)
	if err != nil {
		return err
	}
	dir, err := layout.Write(b.paths.baseImage(), empty.Index)
	if err != nil {
		return err
	}
	return dir.AppendImage(image)
}

func (b *builder) fetchUpload(ctx context.Context, hash, reference string) error {
	body, err := b.registry.Get(ctx, reference)
	if err != nil {
		return err
	}
	err = saveFile(b.paths.upload(hash), body)
	return errors.Join(err, body.Close())
}

func (b *builder) copyProgram() error {
	self, err := os.Open("/proc/self/exe")
	if err != nil {
		return err
	}
	defer self.Close()
	return saveFile(b.paths.program, self)
}

func saveFile(path string, content io.Reader) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o755)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Close())
}
