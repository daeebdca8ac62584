package imagebuild

import (
	"context"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/steps"
	"helm-sandbox/internal/pod/check"
)

// maxLayers leaves room under the limit of about 125 that container runtimes have. Later steps share one layer.
const maxLayers = 100

// run is the second stage. It applies the steps that the cache lacks, and writes the result to a folder.
func (b *builder) run(ctx context.Context) error {
	from, err := readJSON[start](b.paths.start())
	if err != nil {
		return err
	}
	c := &container{
		paths:          b.paths,
		log:            b.log,
		buildah:        b.buildah,
		fromDockerfile: b.plan.FromDockerfile,
		uploads:        slices.Sorted(maps.Keys(b.plan.Uploads)),
	}
	if err := c.open(ctx); err != nil {
		return fmt.Errorf("opening %s: %w", b.plan.Base, err)
	}

	var made progress
	err = b.applySteps(ctx, c, from.Done, &made)
	if err == nil {
		err = b.finalize(ctx, c, &made)
	}
	if err != nil && (len(made.Snapshots) == 0 || ctx.Err() != nil) {
		return err
	}
	// After a failure, the next stage still caches the steps before it, and then reports it.
	if err != nil {
		made.Result = b.fail(err)
	}
	if err := c.export(ctx); err != nil {
		return fmt.Errorf("writing the image: %w", err)
	}
	if err := writeJSON(b.paths.progress(), made); err != nil {
		return err
	}
	// The next stage does not run as root.
	return makeReadable(b.paths.builtImage())
}

func (b *builder) applySteps(ctx context.Context, c *container, done int, made *progress) error {
	for i, step := range b.plan.Steps {
		number := i + 1
		counter := fmt.Sprintf("[%d/%d] ", number, len(b.plan.Steps))
		if number <= done {
			b.log.beginStep(strconv.Itoa(number), counter+"CACHED "+step.String())
			continue
		}
		b.log.beginStep(strconv.Itoa(number), counter+step.String())
		if err := c.apply(ctx, step); err != nil {
			return fmt.Errorf("step %d, %s: %w", number, truncate(step.String(), maxTitleBytes), err)
		}
		if !isCached(step) || b.plan.Cache == "" || c.driver != driverOverlay || c.hasBorrowed || c.layers >= maxLayers {
			continue
		}
		if err := c.commitAndGoOn(ctx); err != nil {
			made.Snapshots = nil // The image that holds them is not known.
			return fmt.Errorf("saving step %d: %w", number, err)
		}
		made.Snapshots = append(made.Snapshots, snapshot{Step: number, Layers: c.layers, Settings: c.settings})
	}
	return nil
}

// isCached is false for the steps that take no time.
func isCached(step apis.BuildStep) bool { return step.Type == steps.Run || step.Type == steps.Copy }

// finalize adds what E2B's users expect of every image, and commits it. That comes last, so that a step may add
// accounts of its own with any name and ID.
func (b *builder) finalize(ctx context.Context, c *container, made *progress) error {
	b.log.beginStep(stepFinalize, "Writing the image")
	if err := ensureUser(c.root, usualUser); err != nil {
		return fmt.Errorf("adding the user %q: %w", usualUser, err)
	}
	if err := keepGroup(c.root, c.settings.User); err != nil {
		return fmt.Errorf("USER %s: %w", c.settings.User, err)
	}
	made.Settings = c.settings
	made.Result.SizeMB = check.SizeMB(c.root.Name())
	if slices.ContainsFunc(b.plan.Steps, func(step apis.BuildStep) bool { return step.Type == steps.User }) {
		made.Result.User = c.settings.User
	}
	if err := c.commit(ctx); err != nil {
		made.Snapshots = nil
		return fmt.Errorf("writing the image: %w", err)
	}
	return nil
}

func makeReadable(dir string) error {
	return filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		return os.Chmod(path, 0o755)
	})
}
