package imagebuild

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/registry"
)

// The cache is a repository of each team's. It holds the image after each RUN and COPY, tagged with a key that stands
// for the base image and all the steps up to there.

// cacheVersion must change when a step comes to give another result.
const cacheVersion = "1"

func cacheKeys(plan apis.BuildPlan, base v1.Hash) []string {
	keys := make([]string, len(plan.Steps))
	key := fmt.Sprint(cacheVersion, base, plan.FromDockerfile)
	for i, step := range plan.Steps {
		step.Force = false
		text, _ := json.Marshal(step) // Plain data always marshals.
		sum := sha256.Sum256(append([]byte(key), text...))
		key = hex.EncodeToString(sum[:])
		keys[i] = key
	}
	return keys
}

// findCached returns the image after the last step that the cache has, and how many steps that is, or nil and 0.
func (b *builder) findCached(ctx context.Context, keys []string) (v1.Image, int, error) {
	usable := slices.IndexFunc(b.plan.Steps, func(step apis.BuildStep) bool { return step.Force })
	if usable < 0 {
		usable = len(keys)
	}
	for i := usable - 1; i >= 0 && b.plan.Cache != ""; i-- {
		if !isCached(b.plan.Steps[i]) {
			continue
		}
		ref, err := b.registry.Parse(b.plan.Cache + ":" + keys[i])
		if err != nil {
			return nil, 0, err
		}
		image, err := remote.Image(ref, registry.Options(ctx)...)
		if !registry.IsNotFound(err) {
			return image, i + 1, err
		}
	}
	return nil, 0, nil
}

// saveToCache tags each snapshot with its key, and with its build, by which it is deleted.
func (b *builder) saveToCache(
	ctx context.Context,
	pusher *remote.Pusher,
	parts *imageParts,
	keys []string,
	all []snapshot,
) error {
	cache, err := b.registry.Parse(b.plan.Cache)
	if err != nil {
		return err
	}
	target, err := b.registry.Parse(b.plan.Target)
	if err != nil {
		return err
	}
	for _, one := range all {
		if one.Step < 1 || one.Step > len(keys) {
			return fmt.Errorf("there is no step %d", one.Step)
		}
		// The steps could have changed the key.
		if _, err := hex.DecodeString(keys[one.Step-1]); err != nil {
			return err
		}
		image, err := parts.assemble(one.Layers, one.Settings, target)
		if err != nil {
			return err
		}
		// No two builds share a manifest, so that deleting one's leaves the other's.
		annotated, _ := mutate.Annotations(image, map[string]string{apis.LabelBuild: b.plan.ID}).(v1.Image)
		for _, tag := range []string{registry.CacheTag(b.plan.ID, one.Step), keys[one.Step-1]} {
			if err := pusher.Push(ctx, cache.Context().Tag(tag), annotated); err != nil {
				return err
			}
		}
	}
	return nil
}
