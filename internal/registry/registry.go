// Package registry keeps uploads, images and the layers of checkpoints in a registry, each owner's under its own path.
package registry

import (
	"compress/gzip"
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

var errNotAnUpload = errors.New("it is not an upload")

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

// Options returns the options that every call to a registry takes, followed by any extra ones.
func Options(ctx context.Context, extra ...remote.Option) []remote.Option {
	common := []remote.Option{remote.WithContext(ctx), remote.WithAuthFromKeychain(authn.DefaultKeychain)}
	return append(common, extra...)
}

// Image returns the reference to which a build of a template is pushed.
func (r Registry) Image(team, template, buildID string) string {
	return catalog.TeamRepository(r.Prefix, team) + "templates/" + catalog.PathPart(template) + ":" + buildID
}

// Upload returns the reference of an upload: a manifest, tagged with the hash, that holds the one blob.
func (r Registry) Upload(team, hash string) string {
	return catalog.TeamRepository(r.Prefix, team) + "uploads:" + hash
}

// Has reports whether a reference exists.
func (r Registry) Has(ctx context.Context, reference string) (bool, error) {
	err := r.head(ctx, reference)
	if isNotFound(err) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("asking the build registry: %w", err)
	}
	return true, nil
}

func (r Registry) head(ctx context.Context, reference string) error {
	ref, err := r.Parse(reference)
	if err != nil {
		return err
	}
	_, err = remote.Head(ref, Options(ctx)...)
	return err
}

func isNotFound(err error) bool {
	response, ok := errors.AsType[*transport.Error](err)
	return ok && response.StatusCode == http.StatusNotFound
}

// Put streams an upload to the registry. The tag is written last, so one that is cut off never shows as present.
func (r Registry) Put(ctx context.Context, reference string, body io.Reader) error {
	ref, err := r.Parse(reference)
	if err != nil {
		return err
	}
	if err := writeUpload(ctx, ref, body); err != nil {
		return fmt.Errorf("storing the upload in the build registry: %w", err)
	}
	return nil
}

func writeUpload(ctx context.Context, ref name.Reference, body io.Reader) error {
	// Most bodies are compressed already.
	layer := stream.NewLayer(io.NopCloser(body), stream.WithCompressionLevel(gzip.NoCompression))
	image, err := mutate.AppendLayers(empty.Image, layer)
	if err != nil {
		return err
	}
	// A stream cannot be sent twice.
	noRetries := remote.WithRetryBackoff(remote.Backoff{Steps: 1})
	return remote.Write(ref, image, Options(ctx, noRetries)...)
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
	if err != nil {
		return nil, errors.Join(errNotAnUpload, err)
	}
	if len(layers) != 1 {
		return nil, errNotAnUpload
	}
	return layers[0].Uncompressed()
}
