package registry

import (
	"context"

	"github.com/google/go-containerregistry/pkg/v1/remote"
)

// Digest returns the digest of the manifest that a reference names, or "" if there is none.
func (r Registry) Digest(ctx context.Context, reference string) (string, error) {
	ref, err := r.Parse(reference)
	if err != nil {
		return "", err
	}
	descriptor, err := remote.Head(ref, Options(ctx)...)
	if err != nil {
		return "", ignoreNotFound(err)
	}
	return descriptor.Digest.String(), nil
}

// Delete removes a tag and its manifest. The registry's own garbage collection frees the layers.
func (r Registry) Delete(ctx context.Context, reference string) error {
	digest, err := r.Digest(ctx, reference)
	if err != nil || digest == "" {
		return err
	}
	ref, _ := r.Parse(reference) // Digest has parsed it.
	// Some registries need the tag deleted first, and others cannot delete one.
	if err := ignoreRefusal(remote.Delete(ref, Options(ctx)...)); err != nil {
		return err
	}
	return ignoreNotFound(remote.Delete(ref.Context().Digest(digest), Options(ctx)...))
}

// Tags lists a repository's tags. One that does not exist has none.
func (r Registry) Tags(ctx context.Context, repository string) ([]string, error) {
	ref, err := r.Parse(repository)
	if err != nil {
		return nil, err
	}
	tags, err := remote.List(ref.Context(), Options(ctx)...)
	return tags, ignoreNotFound(err)
}

func ignoreNotFound(err error) error {
	if IsNotFound(err) {
		return nil
	}
	return err
}
