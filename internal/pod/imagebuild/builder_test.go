package imagebuild

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFullLogStillShowsTheEndOfTheFailingStep(t *testing.T) {
	var out bytes.Buffer
	j := &journal{out: &out}
	for _, step := range []string{"1", "2"} {
		j.begin(step, "RUN a\nb")
		for i := range 100000 {
			fmt.Fprintf(j, "10%%\rline %d\n", i)
		}
	}
	fmt.Fprint(j, "last words")
	j.fail(errors.New("exit status 1"))
	if text := out.String(); len(text) > budget || !strings.HasPrefix(text, "info 1 RUN a\ninfo 1 b\ninfo 1 line 0\n") || !strings.HasSuffix(text, "line 99999\ninfo 2 last words\nerror 2 exit status 1\n") {
		t.Errorf("%d bytes: %q … %q", len(text), text[:60], text[len(text)-80:])
	}
}

func TestAnUploadCannotWriteOutsideItsFolder(t *testing.T) {
	for _, entries := range [][]tar.Header{
		{{Name: "../out"}}, {{Name: "up", Typeflag: tar.TypeSymlink, Linkname: ".."}, {Name: "up/out"}}, {{Name: "out", Typeflag: tar.TypeLink, Linkname: "../a.tar"}},
	} {
		var archive bytes.Buffer
		w, outer := tar.NewWriter(&archive), t.TempDir()
		for _, header := range entries {
			if err := w.WriteHeader(&header); err != nil {
				t.Fatal(err)
			}
		}
		if err := errors.Join(w.Close(), os.WriteFile(filepath.Join(outer, "a.tar"), archive.Bytes(), 0o600), os.Mkdir(filepath.Join(outer, "in"), 0o700)); err != nil {
			t.Fatal(err)
		}
		err := unpack(filepath.Join(outer, "a.tar"), filepath.Join(outer, "in"))
		if _, absent := os.Stat(filepath.Join(outer, "out")); err == nil || absent == nil {
			t.Errorf("%v: got %v", entries, err)
		}
	}
}
