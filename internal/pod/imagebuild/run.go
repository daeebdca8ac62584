package imagebuild

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
)

// run is the second stage. It applies the plan's steps to the base image, and writes the result to a folder.
func (b *builder) run(ctx context.Context) error {
	c := &container{paths: b.paths, log: b.log, buildah: b.buildah}
	if err := c.open(ctx); err != nil {
		return fmt.Errorf("opening %s: %w", b.plan.Base, err)
	}
	defer c.root.Close()

	for i, step := range b.plan.Steps {
		number := i + 1
		b.log.beginStep(strconv.Itoa(number), fmt.Sprintf("[%d/%d] %s", number, len(b.plan.Steps), step))
		if err := c.apply(ctx, step); err != nil {
			return fmt.Errorf("step %d, %s: %w", number, truncate(step.String(), maxTitleBytes), err)
		}
	}

	b.log.beginStep(stepFinalize, "Writing the image")
	if err := c.commit(ctx); err != nil {
		return fmt.Errorf("writing the image: %w", err)
	}
	// The next stage does not run as root.
	return makeReadable(b.paths.builtImage())
}

func makeReadable(dir string) error {
	return filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		return os.Chmod(path, 0o755)
	})
}
