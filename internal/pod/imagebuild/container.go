package imagebuild

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"strings"
)

// containerName is Buildah's name for the working container.
const containerName = "build"

// container is Buildah's working container. Buildah holds only its files: the settings are kept here, because
// "buildah config" would expand variables a second time. A step's text goes to Buildah as arguments, never through a
// Dockerfile, so it cannot become another step.
type container struct {
	paths   paths
	log     *buildLog
	buildah buildahFunc
	driver  string

	// image is the one that the container was made from, and layers is how many it has.
	image  string
	layers int
	// root is the container's file system.
	root     *os.Root
	settings settings

	fromDockerfile bool
	// uploads are the hashes of all the build's uploads.
	uploads []string
	// hasBorrowed is set once a step has used another step's upload, which the cache's keys do not cover.
	hasBorrowed bool
}

// settings are what one step leaves for the next, beside the files.
type settings struct {
	Env        []string `json:"Env"`
	User       string   `json:"User"`
	WorkingDir string   `json:"WorkingDir"`
}

// inspection is the part of the output of "buildah inspect" that the steps depend on.
type inspection struct {
	OCIv1 struct {
		Config settings
		RootFS struct {
			DiffIDs []string `json:"diff_ids"`
		}
	}
}

// open makes the container from the image that "fetch" has left, on overlay if the node allows that.
func (c *container) open(ctx context.Context) (err error) {
	image := "oci:" + c.paths.baseImage()
	c.driver = driverOverlay
	if c.settings, err = c.makeFrom(ctx, image, io.Discard); err == nil || ctx.Err() != nil {
		return err
	}
	c.log.print(levelWarn, "This node cannot mount an overlay in a build, so the steps are slower and are not cached.")
	_ = os.RemoveAll(storageDir + driverOverlay) // It only frees space.
	c.driver = driverVFS
	c.settings, err = c.makeFrom(ctx, image, c.log)
	return err
}

// makeFrom makes and mounts the container, and returns its image's settings.
func (c *container) makeFrom(ctx context.Context, image string, stderr io.Writer) (settings, error) {
	if _, err := c.output(ctx, stderr, "from", "--quiet", "--name", containerName, image); err != nil {
		return settings{}, err
	}
	mountPoint, err := c.output(ctx, stderr, "mount", containerName)
	if err != nil {
		return settings{}, err
	}
	inspected, err := c.output(ctx, stderr, "inspect", containerName)
	if err != nil {
		return settings{}, err
	}
	var made inspection
	if err := json.Unmarshal([]byte(inspected), &made); err != nil {
		return settings{}, err
	}
	c.image = image
	c.layers = len(made.OCIv1.RootFS.DiffIDs)
	c.root, err = os.OpenRoot(mountPoint)
	return made.OCIv1.Config, err
}

// commit makes the container's changes a layer, and removes the container.
func (c *container) commit(ctx context.Context) (err error) {
	_ = c.root.Close() // Nothing is written through it any more.
	c.image, err = c.output(ctx, c.log, "commit", "--quiet", "--rm", containerName)
	return err
}

// commitAndGoOn is commit, with a new container for the next step.
func (c *container) commitAndGoOn(ctx context.Context) error {
	if err := c.commit(ctx); err != nil {
		return err
	}
	_, err := c.makeFrom(ctx, c.image, c.log)
	return err
}

// export writes the last commit to a folder. The next stage compresses only the layers that are new.
func (c *container) export(ctx context.Context) error {
	_, err := c.output(ctx, c.log, "push", "--quiet", "--disable-compression", c.image, "oci:"+c.paths.builtImage())
	return err
}

// logged runs Buildah with all of its output in the build's log.
func (c *container) logged(ctx context.Context, args ...string) error {
	return c.buildah(ctx, c.driver, args, c.log, c.log)
}

// output runs Buildah and returns its stdout.
func (c *container) output(ctx context.Context, stderr io.Writer, args ...string) (string, error) {
	var stdout bytes.Buffer
	err := c.buildah(ctx, c.driver, args, &stdout, stderr)
	return strings.TrimSpace(stdout.String()), err
}
