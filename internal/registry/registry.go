// Package registry keeps teams' uploads and images in the build registry, each team under a path of its own.
package registry

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/remote/transport"
	"github.com/google/go-containerregistry/pkg/v1/stream"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
)

// Registry is where builds push. Its credentials are in the folder that DOCKER_CONFIG names.
type Registry apis.Registry

// Parse reads an image reference, of this registry or another.
func (r Registry) Parse(text string) (name.Reference, error) {
	host, _, _ := strings.Cut(r.Prefix, "/")
	if r.PlainHTTP && strings.HasPrefix(text, host+"/") {
		return name.ParseReference(text, name.Insecure)
	}
	return name.ParseReference(text)
}

// Options are those of every call.
func Options(ctx context.Context) []remote.Option {
	return []remote.Option{remote.WithContext(ctx), remote.WithAuthFromKeychain(authn.DefaultKeychain)}
}

// Image returns where a build of a template goes.
func (r Registry) Image(team, template, buildID string) string {
	return catalog.TeamRepository(r.Prefix, team) + "templates/" + catalog.PathPart(template) + ":" + buildID
}

// Upload returns the reference of an upload: a manifest, tagged with the hash, that holds the one blob.
func (r Registry) Upload(team, hash string) string {
	return catalog.TeamRepository(r.Prefix, team) + "uploads:" + hash
}

// Has reports whether a reference exists.
func (r Registry) Has(ctx context.Context, reference string) (bool, error) {
	ref, err := r.Parse(reference)
	if err == nil {
		_, err = remote.Head(ref, Options(ctx)...)
	}
	if refusal, ok := errors.AsType[*transport.Error](err); ok && refusal.StatusCode == http.StatusNotFound {
		return false, nil
	} else if err != nil {
		return false, fmt.Errorf("asking the build registry: %w", err)
	}
	return true, nil
}

// Put streams an upload to the registry. The tag is written last, so one that is cut off never shows as present.
func (r Registry) Put(ctx context.Context, reference string, body io.Reader) error {
	ref, err := r.Parse(reference)
	if err != nil {
		return err
	}
	// Most bodies are compressed already.
	image, err := mutate.AppendLayers(empty.Image, stream.NewLayer(io.NopCloser(body), stream.WithCompressionLevel(0)))
	if err == nil {
		// A stream cannot be sent twice.
		err = remote.Write(ref, image, append(Options(ctx), remote.WithRetryBackoff(remote.Backoff{Steps: 1}))...)
	}
	if err != nil {
		return fmt.Errorf("storing the upload in the build registry: %w", err)
	}
	return nil
}

// Get returns an upload's body, as it was sent.
func (r Registry) Get(ctx context.Context, reference string) (io.ReadCloser, error) {
	ref, err := r.Parse(reference)
	if err != nil {
		return nil, err
	}
	image, err := remote.Image(ref, Options(ctx)...)
	if err != nil {
		return nil, err
	}
	layers, err := image.Layers()
	if err != nil || len(layers) != 1 {
		return nil, errors.Join(errors.New("it is not an upload"), err)
	}
	return layers[0].Uncompressed()
}
