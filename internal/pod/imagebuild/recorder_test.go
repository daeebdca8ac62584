package imagebuild

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/random"
	"github.com/google/go-containerregistry/pkg/v1/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// recorder takes Buildah's place and records the commands of the steps. The cluster tests run Buildah itself.
type recorder struct {
	t     *testing.T
	paths paths
	// root is the container's file system.
	root string
	// user replaces the base image's, if it is set.
	user      string
	noOverlay bool
	image     v1.Image
	commands  []string
}

func record(t *testing.T, p *pod, user string) *recorder {
	r := &recorder{t: t, paths: p.paths, root: t.TempDir(), user: user}
	users := "root:x:0:0::/root:/bin/sh\nann:x:1000:1000::/:/bin/sh\napp:x:1:1::/:/bin/sh\nuser:x:2:2::/:/bin/sh\n"
	writeFile(t, filepath.Join(r.root, "etc/passwd"), users)
	p.buildah = r.run
	return r
}

var randomSuffix = regexp.MustCompile(`(context|empty|link)-\d+`)

func (r *recorder) run(_ context.Context, driver string, args []string, stdout, _ io.Writer) (err error) {
	if r.noOverlay && driver == driverOverlay || slices.Contains(args, "false") {
		return errors.New("exit status 1")
	}
	switch args[0] {
	case "from":
		if r.image == nil {
			r.image, err = readImage(r.paths.baseImage())
		}
	case "mount":
		fmt.Fprintln(stdout, r.root)
	case "inspect":
		config, err := r.image.ConfigFile()
		must(r.t, err)
		if r.user != "" {
			config.Config.User = r.user
		}
		fmt.Fprintf(stdout, `{"OCIv1": %s}`, manifest.JSON(config))
	case "commit":
		layer, _ := random.Layer(10, types.OCILayer)
		r.image, err = mutate.AppendLayers(r.image, layer)
	case "push":
		dir, _ := layout.Write(r.paths.builtImage(), empty.Index)
		err = errors.Join(dir.AppendImage(r.image), os.Chmod(string(dir), 0o700))
	default:
		command := strings.ReplaceAll(strings.Join(args, " "), r.paths.workDir, "/work")
		r.commands = append(r.commands, randomSuffix.ReplaceAllString(command, "$1"))
	}
	return err
}

func step(kind string, args ...string) apis.BuildStep {
	return apis.BuildStep{Type: kind, Args: args, FilesHash: "abc"}
}
