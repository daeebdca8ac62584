package main

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

const testTag = "example.com/server:1"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeTestImage writes an image of two programs that were last changed at a given time, and returns its path.
func writeTestImage(t *testing.T, arch string, changed time.Time) string {
	t.Helper()
	dir := t.TempDir()
	var programs []string
	for _, program := range []string{"server", "helper"} {
		path := filepath.Join(dir, program)
		must(t, os.WriteFile(path, []byte("code of "+program), 0o600))
		must(t, os.Chtimes(path, changed, changed))
		programs = append(programs, path)
	}
	out := filepath.Join(dir, "image.tar")
	must(t, writeImage(out, testTag, arch, programs))
	return out
}

func TestTheSameProgramsGiveTheSameImage(t *testing.T) {
	first, err := os.ReadFile(writeTestImage(t, "arm64", time.Unix(1000, 0)))
	must(t, err)
	second, err := os.ReadFile(writeTestImage(t, "arm64", time.Unix(2000, 0)))
	must(t, err)
	if !bytes.Equal(first, second) {
		t.Error("the two archives differ")
	}
}

func TestTheImageRunsItsFirstProgramAsNonRoot(t *testing.T) {
	tag, err := name.NewTag(testTag)
	must(t, err)
	image, err := tarball.ImageFromPath(writeTestImage(t, "arm64", time.Now()), &tag)
	must(t, err)
	file, err := image.ConfigFile()
	must(t, err)
	got := append([]string{file.OS, file.Architecture, file.Config.User}, file.Config.Entrypoint...)
	if want := []string{"linux", "arm64", "65532:65532", "/server"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}

	files := mutate.Extract(image)
	defer files.Close()
	entries := tar.NewReader(files)
	for _, program := range []string{"server", "helper"} {
		header, err := entries.Next()
		must(t, err)
		content, err := io.ReadAll(entries)
		must(t, err)
		if header.Name != program || header.Mode != 0o755 || string(content) != "code of "+program {
			t.Errorf("want %s, got %s with mode %o and content %q", program, header.Name, header.Mode, content)
		}
	}
}

func TestAMissingProgramIsAnError(t *testing.T) {
	dir := t.TempDir()
	err := writeImage(filepath.Join(dir, "image.tar"), testTag, "amd64", []string{filepath.Join(dir, "absent")})
	if !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}
