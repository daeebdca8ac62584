package registry

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/remote/transport"
	"github.com/google/go-containerregistry/pkg/v1/static"
	"github.com/google/go-containerregistry/pkg/v1/types"

	"helm-sandbox/internal/apis"
)

// configType marks a manifest as a checkpoint's. It is not an image's, whose configuration would need the digest of
// the unpacked layer.
const configType types.MediaType = "application/vnd.helm-sandbox.checkpoint.config.v1+json"

// Layers keeps the layers of checkpoints in a registry, each with a manifest of its own.
type Layers struct {
	Registry
	// CredentialsFile is a Docker configuration. It is read for each call, and may be missing.
	CredentialsFile string
}

func (l Layers) repository(path string) (name.Repository, error) {
	ref, err := l.Parse(l.Prefix + "/" + path)
	if err != nil {
		return name.Repository{}, err
	}
	return ref.Context(), nil
}

func (l Layers) options(ctx context.Context, extra ...remote.Option) []remote.Option {
	common := []remote.Option{remote.WithContext(ctx), remote.WithAuthFromKeychain(fileKeychain(l.CredentialsFile))}
	return append(common, extra...)
}

// Upload streams a zstd body to a repository, and returns a layer that lacks only its Base. The registry keeps it only
// after Commit. No two uploads have the same digest, so each can be deleted without regard to the others.
func (l Layers) Upload(ctx context.Context, path string, body io.Reader) (apis.Layer, error) {
	repository, err := l.repository(path)
	if err != nil {
		return apis.Layer{}, err
	}
	blob := newStreamedBlob(body)
	// A stream cannot be sent twice.
	noRetries := remote.WithRetryBackoff(remote.Backoff{Steps: 1})
	if err := remote.WriteLayer(repository, blob, l.options(ctx, noRetries)...); err != nil {
		return apis.Layer{}, err
	}
	descriptor := blob.result.Load()
	if descriptor == nil {
		return apis.Layer{}, errors.New("the registry accepted a layer that it had not read")
	}
	return apis.Layer{Repository: path, Digest: descriptor.Digest.String(), Size: descriptor.Size}, nil
}

// Artifact is what is stored beside a layer.
type Artifact struct {
	// ManifestDigest and ConfigDigest are what Delete needs.
	ManifestDigest, ConfigDigest string

	layer    apis.Layer
	config   v1.Layer
	manifest []byte
}

// NewArtifact describes a layer that Upload has returned.
func NewArtifact(layer apis.Layer) (*Artifact, error) {
	digest, err := v1.NewHash(layer.Digest)
	if err != nil {
		return nil, err
	}
	config, _ := json.Marshal(layer) // Plain data always marshals.
	configDescriptor := describe(config, configType)
	manifest, _ := json.Marshal(v1.Manifest{
		SchemaVersion: 2,
		MediaType:     types.OCIManifestSchema1,
		Config:        configDescriptor,
		Layers:        []v1.Descriptor{{MediaType: types.OCILayerZStd, Digest: digest, Size: layer.Size}},
	})
	return &Artifact{
		ManifestDigest: describe(manifest, types.OCIManifestSchema1).Digest.String(),
		ConfigDigest:   configDescriptor.Digest.String(),
		layer:          layer,
		config:         static.NewLayer(config, configType),
		manifest:       manifest,
	}, nil
}

// RawManifest implements remote.Taggable.
func (a *Artifact) RawManifest() ([]byte, error) { return a.manifest, nil }

// MediaType is the manifest's.
func (*Artifact) MediaType() (types.MediaType, error) { return types.OCIManifestSchema1, nil }

// Commit writes a layer's manifest. It has a tag, since registries may delete what has none.
func (l Layers) Commit(ctx context.Context, artifact *Artifact) error {
	repository, err := l.repository(artifact.layer.Repository)
	if err != nil {
		return err
	}
	pusher, err := remote.NewPusher(l.options(ctx)...)
	if err != nil {
		return err
	}
	if err := pusher.Upload(ctx, repository, artifact.config); err != nil {
		return err
	}
	return pusher.Put(ctx, repository.Tag(tagOf(artifact.layer)), artifact)
}

func tagOf(layer apis.Layer) string {
	digest, _ := v1.NewHash(layer.Digest) // Upload computed it.
	return "layer-" + digest.Hex
}

// Open streams a layer. The stream ends in an error if its digest is not the layer's.
func (l Layers) Open(ctx context.Context, layer apis.Layer) (io.ReadCloser, error) {
	repository, err := l.repository(layer.Repository)
	if err != nil {
		return nil, err
	}
	blob, err := remote.Layer(repository.Digest(layer.Digest), l.options(ctx)...)
	if err != nil {
		return nil, err
	}
	return blob.Compressed()
}

// Delete removes a layer and what is stored beside it. What is gone already is no error.
func (l Layers) Delete(ctx context.Context, stored apis.StoredLayer) error {
	repository, err := l.repository(stored.Repository)
	if err != nil {
		return err
	}
	auth, err := authn.Resolve(ctx, fileKeychain(l.CredentialsFile), repository)
	if err != nil {
		return err
	}
	scopes := []string{repository.Scope(transport.DeleteScope)}
	authorized, err := transport.NewWithContext(ctx, repository.Registry, auth, remote.DefaultTransport, scopes)
	if err != nil {
		return err
	}
	d := deleter{repository: repository, transport: authorized}
	return errors.Join(
		// Some registries need the tag deleted first, and others cannot delete one.
		ignoreRefusal(d.delete(ctx, "manifests", tagOf(stored.Layer))),
		d.delete(ctx, "manifests", stored.Manifest),
		// Most registries delete blobs by themselves, and let nobody else.
		ignoreRefusal(d.delete(ctx, "blobs", stored.Config)),
		ignoreRefusal(d.delete(ctx, "blobs", stored.Digest)),
	)
}

// deleter sends its own requests, because go-containerregistry cannot delete a blob.
type deleter struct {
	repository name.Repository
	transport  http.RoundTripper
}

func (d deleter) delete(ctx context.Context, kind, reference string) error {
	err := d.send(ctx, http.MethodDelete, kind, reference)
	// Not every registry answers the deletion of what is gone with 404.
	mayBeGone := kind == "blobs" && StatusOf(err) == http.StatusInternalServerError
	if mayBeGone && IsNotFound(d.send(ctx, http.MethodHead, kind, reference)) {
		return nil
	}
	if IsNotFound(err) {
		return nil
	}
	return err
}

func (d deleter) send(ctx context.Context, method, kind, reference string) error {
	r := d.repository
	url := fmt.Sprintf("%s://%s/v2/%s/%s/%s", r.Scheme(), r.RegistryStr(), r.RepositoryStr(), kind, reference)
	request, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err != nil {
		return err
	}
	response, err := d.transport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	return transport.CheckError(response, http.StatusOK, http.StatusAccepted, http.StatusNoContent)
}

func ignoreRefusal(err error) error {
	status := StatusOf(err)
	isPassing := status == http.StatusRequestTimeout || status == http.StatusTooManyRequests
	if status != 0 && status < http.StatusInternalServerError && !isPassing {
		return nil
	}
	return err
}

// StatusOf returns the HTTP status with which a registry refused a call, or 0 if it gave no answer.
func StatusOf(err error) int {
	if response, ok := errors.AsType[*transport.Error](err); ok {
		return response.StatusCode
	}
	return 0
}
