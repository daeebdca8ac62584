//go:build e2e && lab

package e2e

import (
	"archive/tar"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/rogpeppe/go-internal/txtar"

	. "helm-sandbox/test/harness"
)

var (
	wantedRefusal = regexp.MustCompile(`# refused: (.*)`)
	pushedImage   = regexp.MustCompile(`Pushed ` + lockedRegistry + `(\S+)`)
	// notCompared are the mount points of a RUN, and the account "user", which only our builds add.
	notCompared = regexp.MustCompile(
		`^/(dev|proc|sys|run|home/user|etc/(passwd|group|shadow|hosts|hostname|resolv.conf))(/|$)|^/(etc|home|root)?$`)
)

func TestDockerfilesGiveWhatBuildahGives(t *testing.T) {
	api := withBuilds(t, "build.maxConcurrent=3")
	context := Folder(t, map[string]string{"a.txt": "a", "b.txt": "b", "src/.hidden": "h", "src/deep/run.sh": "echo deep"})
	Must(t, os.Chmod(filepath.Join(context, "src/deep/run.sh"), 0o755))
	Must(t, os.Symlink("a.txt", filepath.Join(context, "link")))
	Must(t, os.Symlink("deep/run.sh", filepath.Join(context, "src/link")))

	archive, err := txtar.ParseFile("testdata/dockerfiles.txtar")
	Must(t, err)
	dockerfiles := map[string]string{}
	for _, file := range archive.Files {
		base := baseImage
		if strings.HasPrefix(file.Name, "debian-") {
			base = debianBase
		}
		// Without a USER and a WORKDIR, E2B's client adds its own.
		dockerfiles[file.Name] = "FROM " + base + "\nUSER 0\nWORKDIR /\n" + string(file.Data)
	}
	dir, storage := Folder(t, dockerfiles), t.TempDir()
	node(t, api[0], "dockerfiles.mjs", "DOCKERFILES="+dir, "CONTEXT="+context)

	for title, text := range dockerfiles {
		t.Run(title, func(t *testing.T) {
			api[0].Call(t, AnnKey, "DELETE /templates/"+title, "").Is(t, 204)
			log := Read(t, filepath.Join(dir, title+".log"))
			_, refusal, isRefused := strings.Cut(log, "refused: ")
			if wanted := wantedRefusal.FindStringSubmatch(text); wanted != nil {
				Contains(t, refusal, wanted[1])
				return
			}
			if isRefused {
				t.Fatal(log)
			}
			ref, err := name.ParseReference(openRegistry+pushedImage.FindStringSubmatch(log)[1], name.Insecure)
			Must(t, err)
			ours, err := remote.Image(ref)
			Must(t, err)
			theirs := buildahBuild(t, storage, filepath.Join(dir, title), context)
			if diff := cmp.Diff(describeImage(t, theirs, text), describeImage(t, ours, text)); diff != "" {
				t.Errorf("-Buildah +ours:\n%s", diff)
			}
		})
	}
}

func buildahBuild(t *testing.T, storage, dockerfile, context string) v1.Image {
	t.Helper()
	file := filepath.Join(t.TempDir(), "image.tar")
	Command{Env: []string{"NO_PROXY=*", "no_proxy=*"}}.Run("buildah",
		"--storage-driver=vfs", "--root="+storage+"/root", "--runroot="+storage+"/run",
		"build", "--isolation=chroot", "--tls-verify=false", "--file", dockerfile, "--tag", "docker-archive:"+file, context,
	).OK(t)
	image, err := tarball.ImageFromPath(file, nil)
	Must(t, err)
	return image
}

// describeImage returns each file by its path, each variable by "$NAME", the user and the working folder.
func describeImage(t *testing.T, image v1.Image, dockerfile string) map[string]string {
	t.Helper()
	config, err := image.ConfigFile()
	Must(t, err)
	facts := map[string]string{"USER": config.Config.User, "WORKDIR": path.Clean(config.Config.WorkingDir)}
	for _, variable := range config.Config.Env {
		// E2B's client sends an ARG as an ENV.
		if key, value, _ := strings.Cut(variable, "="); !strings.Contains(dockerfile, "ARG "+key+"=") {
			facts["$"+key] = value
		}
	}
	stream := mutate.Extract(image)
	defer stream.Close()
	for files := tar.NewReader(stream); ; {
		file, err := files.Next()
		if errors.Is(err, io.EOF) {
			return facts
		}
		Must(t, err)
		content, err := io.ReadAll(files)
		Must(t, err)
		if full := path.Join("/", file.Name); !notCompared.MatchString(full) {
			facts[full] = fmt.Sprintf("%v %d:%d %s %.6x",
				file.FileInfo().Mode(), file.Uid, file.Gid, file.Linkname, sha256.Sum256(content))
		}
	}
}
