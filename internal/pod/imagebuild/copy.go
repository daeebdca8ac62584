package imagebuild

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
)

var (
	globCharacter = regexp.MustCompile(`[*?[\\]`)
	archiveName   = regexp.MustCompile(`\.(tar|tgz|tar\.(gz|bz2|xz))$`)
)

// copying is one COPY step, whose upload has been unpacked.
type copying struct {
	*container
	context *os.Root
	// flags are Buildah's, for the owner and the mode.
	flags       []string
	destination string
}

func (c *container) copyUpload(ctx context.Context, step apis.BuildStep) error {
	dir, err := os.MkdirTemp(c.paths.workDir, "context-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := unpack(c.paths.upload(step.FilesHash), dir); err != nil {
		return err
	}
	// Docker gives the files to root, and E2B's SDKs to the current user.
	owner := cmp.Or(step.Arg(2), rootUID)
	if !c.fromDockerfile {
		owner = cmp.Or(step.Arg(2), c.settings.User, rootUID)
	}
	if err := ensureUser(c.root, owner); err != nil {
		return err
	}
	work := copying{container: c, flags: []string{"--chown=" + owner}, destination: c.absolute(step.Arg(1))}
	if mode := step.Arg(3); mode != "" {
		work.flags = append(work.flags, "--chmod="+mode)
	}
	if work.context, err = os.OpenRoot(dir); err != nil {
		return err
	}
	defer work.context.Close()
	if c.fromDockerfile && archiveName.MatchString(step.Arg(0)) {
		c.log.print(levelWarn, "E2B's client sends ADD as COPY, so the archive is not unpacked. Do that with RUN tar.")
	}
	// Cleaning the source as an absolute path keeps it inside the folder.
	return work.copy(ctx, path.Clean("./"+path.Clean("/"+step.Arg(0))))
}

func (w copying) copy(ctx context.Context, pattern string) error {
	sources, _ := fs.Glob(w.context.FS(), pattern) // A pattern that is not valid may still be a name.
	if exists(w.context, pattern) {
		sources = []string{pattern}
	}
	if len(sources) == 0 {
		return fmt.Errorf("the upload has nothing named %s", pattern)
	}
	if len(sources) > 1 {
		w.destination = strings.TrimSuffix(w.destination, "/") + "/"
	}
	var files []string
	for _, source := range sources {
		if !w.leadsSomewhere(source) {
			if err := w.copyLink(ctx, source); err != nil {
				return err
			}
			continue
		}
		files = append(files, filepath.Join(w.context.Name(), globCharacter.ReplaceAllString(source, `\$0`)))
	}
	if len(files) == 0 {
		return nil
	}
	return w.run(ctx, w.context.Name(), files, w.destination)
}

// leadsSomewhere is false for a link whose target the client has not sent. Docker copies what a source leads to, and
// the client sends only the link, so the target is looked for among the build's other uploads.
func (w copying) leadsSomewhere(source string) bool {
	if _, err := w.context.Stat(source); err == nil || !w.fromDockerfile {
		return err == nil
	}
	w.hasBorrowed = true
	for _, hash := range w.uploads {
		// An upload that cannot be read fails its own step.
		_ = unpack(w.paths.upload(hash), w.context.Name())
	}
	_, err := w.context.Stat(source)
	return err == nil
}

// copyLink keeps a link as it is for an SDK, as E2B does.
func (w copying) copyLink(ctx context.Context, source string) error {
	target, err := w.context.Readlink(source)
	if err != nil {
		return err
	}
	destination := w.destination
	if info, err := w.root.Stat("." + destination); strings.HasSuffix(destination, "/") || err == nil && info.IsDir() {
		destination = path.Join(destination, path.Base(source))
	}
	if w.fromDockerfile {
		const message = "%s is a link, and E2B's client has not sent what it leads to: write COPY %s %s"
		return fmt.Errorf(message, source, path.Join(path.Dir(source), target), destination)
	}
	// Buildah keeps a link that is inside a folder.
	holder, err := os.MkdirTemp(w.paths.workDir, "link-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(holder)
	if err := os.Symlink(target, filepath.Join(holder, path.Base(destination))); err != nil {
		return err
	}
	return w.run(ctx, holder, []string{holder}, path.Dir(destination))
}

func (w copying) run(ctx context.Context, contextDir string, sources []string, destination string) error {
	start := []string{"copy", "--quiet", "--contextdir=" + contextDir}
	return w.logged(ctx, slices.Concat(start, w.flags, []string{"--", containerName}, sources, []string{destination})...)
}
