// Package registry keeps uploads, images and the layers of checkpoints in a registry, each owner's under its own path.
package registry

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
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

// Cache returns the repository of a team's cached steps.
func (r Registry) Cache(team string) string { return catalog.TeamRepository(r.Prefix, team) + "cache" }

// CacheTag marks the cached result of a step as a build's.
func CacheTag(buildID string, step int) string { return buildID + "-" + strconv.Itoa(step) }

// Explain adds the next step to the refusals of build.registry that have a usual cause.
func Explain(err error) error {
	response, ok := errors.AsType[*transport.Error](err)
	switch {
	case !ok:
		return err
	case slices.ContainsFunc(response.Errors, isUnknownName):
		return fmt.Errorf("the registry must create repositories on a push, as ECR does with a creation template: %w", err)
	case response.StatusCode == http.StatusUnauthorized || response.StatusCode == http.StatusForbidden:
		return fmt.Errorf("check that build.pushSecret holds a password that has not expired: %w", err)
	}
	return err
}

// Has reports whether a reference exists.
func (r Registry) Has(ctx context.Context, reference string) (bool, error) {
	digest, err := r.Digest(ctx, reference)
	if err != nil {
		return false, fmt.Errorf("asking the build registry: %w", Explain(err))
	}
	return digest != "", nil
}

// IsNotFound reports whether a registry has answered that it lacks something.
func IsNotFound(err error) bool {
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
		return fmt.Errorf("storing the upload in the build registry: %w", Explain(err))
	}
	return nil
}

func writeUpload(ctx context.Context, ref name.Reference, body io.Reader) error {
	// Most bodies are compressed already.
	layer := stream.NewLayer(io.NopCloser(body), stream.WithCompressionLevel(gzip.NoCompression))
	// The same files may be uploaded under two hashes, and deleting one must leave the other.
	image, err := mutate.Config(empty.Image, v1.Config{Labels: map[string]string{"upload": ref.Identifier()}})
	if err != nil {
		return err
	}
	image, err = mutate.AppendLayers(image, layer)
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

func isUnknownName(d transport.Diagnostic) bool { return d.Code == transport.NameUnknownErrorCode }
