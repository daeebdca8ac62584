package imagebuild

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"path/filepath"
	"strings"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/v1/remote"

	"helm-sandbox/internal/registry"
)

const (
	registryPatience = time.Minute
	dialTimeout      = 2 * time.Second
	dialInterval     = 100 * time.Millisecond
)

// push is the last stage. It sends the built image to the one place that the plan names, and its steps to the cache.
func (b *builder) push(ctx context.Context) error {
	// The steps could have written to this folder, and a link in it could lead to this stage's credentials.
	b.log.step = stepFinalize
	if err := requirePlainFiles(b.paths.workDir); err != nil {
		return err
	}
	from, startErr := readJSON[start](b.paths.start())
	made, progressErr := readJSON[progress](b.paths.progress())
	parts, partsErr := readParts(b.paths)
	if err := errors.Join(startErr, progressErr, partsErr); err != nil {
		return fmt.Errorf("reading the built image: %w", err)
	}
	target, err := b.registry.Parse(b.plan.Target)
	if err != nil {
		return err
	}
	if b.plan.HasNetworkRules {
		awaitRegistry(ctx, target.Context().Registry)
	}
	pusher, err := remote.NewPusher(registry.Options(ctx)...)
	if err != nil {
		return err
	}

	b.result = made.Result
	b.result.Image = ""
	if made.Result.Error == "" {
		if err := b.pushImage(ctx, pusher, parts, made.Settings, target); err != nil {
			return fmt.Errorf("pushing to build.registry: %w", registry.Explain(err))
		}
	}
	if len(made.Snapshots) == 0 {
		return nil
	}
	if err := b.saveToCache(ctx, pusher, parts, from.Keys, made.Snapshots); err != nil {
		b.log.print(levelWarn, "The steps could not be cached: "+registry.Explain(err).Error())
	}
	return nil
}

func (b *builder) pushImage(
	ctx context.Context, pusher *remote.Pusher, parts *imageParts, with settings, target name.Reference,
) error {
	b.log.beginStep(stepFinalize, "Pushing the image")
	cache, err := b.registry.Parse(cmp.Or(b.plan.Cache, b.plan.Target))
	if err != nil {
		return err
	}
	image, err := parts.assemble(len(parts.layers), with, cache)
	if err != nil {
		return err
	}
	digest, err := image.Digest()
	if err != nil {
		return err
	}
	if err := pusher.Push(ctx, target, image); err != nil {
		return err
	}
	repository := b.plan.Target[:strings.LastIndex(b.plan.Target, ":")]
	b.result.Image = repository + "@" + digest.String()
	b.log.print(levelInfo, "Pushed "+b.result.Image)
	return nil
}

// awaitRegistry waits a while for a connection to a registry, because the steps' network rules may still be in force.
// If none comes, the push says why.
func awaitRegistry(ctx context.Context, host name.Registry) {
	ctx, cancel := context.WithTimeout(ctx, registryPatience)
	defer cancel()
	addresses := []string{host.RegistryStr()}
	if _, _, err := net.SplitHostPort(host.RegistryStr()); err != nil {
		addresses = []string{host.RegistryStr() + ":https", host.RegistryStr() + ":http"}
	}
	for ctx.Err() == nil {
		for _, address := range addresses {
			if conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", address); err == nil {
				_ = conn.Close() // Nothing was written.
				return
			}
		}
		time.Sleep(dialInterval)
	}
}

// requirePlainFiles returns an error if a folder holds anything other than folders and regular files.
func requirePlainFiles(dir string) error {
	return filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if !entry.IsDir() && !entry.Type().IsRegular() {
			return fmt.Errorf("%s is not a plain file", path)
		}
		return nil
	})
}
