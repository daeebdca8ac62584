package imagebuild

import (
	"archive/tar"
	"compress/gzip"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// tarOf returns an archive in which each file holds as many letters as its size.
func tarOf(t *testing.T, headers ...tar.Header) string {
	t.Helper()
	var archive strings.Builder
	w := tar.NewWriter(&archive)
	for _, header := range headers {
		must(t, w.WriteHeader(&header))
		_, err := io.WriteString(w, strings.Repeat("x", int(header.Size)))
		must(t, err)
	}
	must(t, w.Close())
	return archive.String()
}

// unpackText unpacks an archive into a new folder, beside which the archive lies as "a.tar".
func unpackText(t *testing.T, archive string) (string, error) {
	t.Helper()
	outer := t.TempDir()
	dir := filepath.Join(outer, "in")
	writeFile(t, filepath.Join(outer, "a.tar"), archive)
	must(t, os.Mkdir(dir, 0o700))
	return dir, unpack(filepath.Join(outer, "a.tar"), dir)
}

func TestAnUploadKeepsItsModesTimesAndLinks(t *testing.T) {
	changed := time.Unix(1_000_000, 0)
	plain := tarOf(t,
		tar.Header{Name: "bin/tool", Mode: 0o4751, Size: 3, ModTime: changed},
		tar.Header{Name: "bin/", Typeflag: tar.TypeDir, Mode: 0o770},
		tar.Header{Name: "soft", Typeflag: tar.TypeSymlink, Linkname: "bin/tool"},
		tar.Header{Name: "hard", Typeflag: tar.TypeLink, Linkname: "bin/tool"},
		tar.Header{Name: "pipe", Typeflag: tar.TypeFifo},
	)
	var gzipped strings.Builder
	w := gzip.NewWriter(&gzipped)
	_, err := io.WriteString(w, plain)
	must(t, err)
	must(t, w.Close())

	for _, archive := range []string{plain, gzipped.String()} {
		dir, err := unpackText(t, archive)
		must(t, err)
		wantEqual(t, readFile(t, dir, "soft")+readFile(t, dir, "hard"), "xxxxxx")
		tool, err := os.Stat(filepath.Join(dir, "bin/tool"))
		must(t, err)
		wantEqual(t, tool.Mode(), fs.FileMode(0o751))
		wantEqual(t, tool.ModTime(), changed)
		bin, err := os.Stat(filepath.Join(dir, "bin"))
		must(t, err)
		wantEqual(t, bin.Mode().Perm(), fs.FileMode(0o770))
		if _, err := os.Lstat(filepath.Join(dir, "pipe")); err == nil {
			t.Error("the pipe was extracted")
		}
	}
}

func TestAnUploadCannotWriteOutsideItsFolder(t *testing.T) {
	for _, entries := range [][]tar.Header{
		{{Name: "../out"}},
		{{Name: "up", Typeflag: tar.TypeSymlink, Linkname: ".."}, {Name: "up/out"}},
		{{Name: "out", Typeflag: tar.TypeLink, Linkname: "../a.tar"}},
	} {
		dir, err := unpackText(t, tarOf(t, entries...))
		if err == nil {
			t.Errorf("%v: got no error", entries)
		}
		if _, err := os.Stat(filepath.Join(dir, "..", "out")); err == nil {
			t.Errorf("%v: a file was written outside", entries)
		}
	}
}

func TestAnUploadThatIsNotATarIsRefused(t *testing.T) {
	_, err := unpackText(t, "plain text")
	if err == nil || !strings.HasPrefix(err.Error(), "the upload is not a tar: ") {
		t.Errorf("got %v", err)
	}
}
