// Command image writes a container image of static programs, or pushes such images, without Docker.
package main

import (
	"archive/tar"
	"bytes"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

// nonRootUser is the user and group that the Dockerfile names too.
const nonRootUser = "65532:65532"

func main() {
	tag := flag.String("tag", "helm-sandbox:dev", "the image's name")
	arch := flag.String("arch", runtime.GOARCH, "what the programs were built for")
	out := flag.String("o", "dist/image.tar", "the archive to write")
	push := flag.Bool("push", false, "push the archives that are named, as one image for several architectures")
	flag.Parse()
	if flag.NArg() == 0 {
		fmt.Fprintln(os.Stderr, "usage: image [flags] ENTRYPOINT [PROGRAM...]\n       image -push -tag NAME ARCHIVE...")
		os.Exit(2)
	}
	var err error
	if *push {
		err = pushIndex(*tag, flag.Args())
	} else {
		err = writeImage(*out, *tag, *arch, flag.Args())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "image:", err)
		os.Exit(1)
	}
}

// writeImage writes an archive that "docker load" reads.
func writeImage(path, tag, arch string, programs []string) error {
	ref, err := name.NewTag(tag)
	if err != nil {
		return err
	}
	image, err := buildImage(arch, programs)
	if err != nil {
		return err
	}
	return tarball.WriteToFile(path, ref, image)
}

// buildImage returns an image with the programs in its root folder. The first one is the entry point.
func buildImage(arch string, programs []string) (v1.Image, error) {
	files, err := archive(programs)
	if err != nil {
		return nil, err
	}
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(files)), nil }
	layer, err := tarball.LayerFromOpener(open, tarball.WithCompressedCaching)
	if err != nil {
		return nil, err
	}
	image, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS:           "linux",
		Architecture: arch,
		RootFS:       v1.RootFS{Type: "layers"},
		Config: v1.Config{
			Entrypoint: []string{"/" + filepath.Base(programs[0])},
			User:       nonRootUser,
		},
	})
	if err != nil {
		return nil, err
	}
	return mutate.AppendLayers(image, layer)
}

// archive returns a tar of the programs. It has no times or owners, so that the same programs give the same image.
func archive(programs []string) ([]byte, error) {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, path := range programs {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		header := &tar.Header{Name: filepath.Base(path), Mode: 0o755, Size: int64(len(data))}
		if err := w.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := w.Write(data); err != nil {
			return nil, err
		}
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	return b.Bytes(), nil
}
