package imagebuild

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"path/filepath"
	"strings"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/remote"

	"helm-sandbox/internal/registry"
)

const (
	registryPatience = time.Minute
	dialTimeout      = 2 * time.Second
	dialInterval     = 100 * time.Millisecond
)

var errNotOneImage = errors.New("it is not one image")

// push is the last stage. It sends the built image to the one place that the plan names.
func (b *builder) push(ctx context.Context) error {
	b.log.beginStep(stepFinalize, "Pushing the image")
	// The steps could have written to this folder, and a link in it could lead to this stage's credentials.
	if err := requirePlainFiles(b.paths.builtImage()); err != nil {
		return err
	}
	image, err := readImage(b.paths.builtImage())
	if err != nil {
		return fmt.Errorf("reading the built image: %w", err)
	}
	ref, err := b.registry.Parse(b.plan.Target)
	if err != nil {
		return err
	}
	digest, err := image.Digest()
	if err != nil {
		return err
	}
	if b.plan.HasNetworkRules {
		awaitRegistry(ctx, ref.Context().Registry)
	}
	if err := remote.Write(ref, image, registry.Options(ctx)...); err != nil {
		return fmt.Errorf("pushing to build.registry: %w", err)
	}
	repository := b.plan.Target[:strings.LastIndex(b.plan.Target, ":")]
	b.pushedImage = repository + "@" + digest.String()
	b.log.print(levelInfo, "Pushed "+b.pushedImage)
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
