package expand

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestASpoolReturnsAllThatWasWritten(t *testing.T) {
	for _, tc := range []struct {
		name     string
		size     int
		tempDir  string
		wantFile bool
	}{
		{name: "small output stays in memory", size: 1000},
		{name: "large output goes to a file", size: 1 << 20, wantFile: true},
		{name: "without a temporary folder, large output stays in memory", size: 1 << 20, tempDir: "absent"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			dir := t.TempDir()
			t.Setenv("TMPDIR", filepath.Join(dir, tc.tempDir))
			s := &spool{}
			defer s.close()
			var want, got bytes.Buffer
			for _, part := range []string{strings.Repeat("a", tc.size), strings.Repeat("b", tc.size), "end"} {
				s.write([]byte(part))
				want.WriteString(part)
			}
			if inFile := s.buffer.Len() < tc.size; inFile != tc.wantFile {
				t.Errorf("%d bytes are in memory", s.buffer.Len())
			}
			if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
				t.Errorf("a signal would leave %v behind (%v)", left, err)
			}
			if err := s.copyTo(&got); err != nil || got.String() != want.String() {
				t.Errorf("got %d of %d bytes, and %v", got.Len(), want.Len(), err)
			}
		})
	}
}

func TestASpoolWhoseFileFailsWritesNothing(t *testing.T) {
	s := &spool{}
	s.write(make([]byte, maxBuffered))
	s.close()
	s.write(make([]byte, maxBuffered))
	var out bytes.Buffer
	if err := s.copyTo(&out); err == nil || out.Len() > 0 {
		t.Errorf("got %d bytes, and %v", out.Len(), err)
	}
}
