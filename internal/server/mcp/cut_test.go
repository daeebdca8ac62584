package mcp

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestOutputKeepsItsStartAndItsEnd(t *testing.T) {
	head := strings.Repeat("a", halfOutputBytes)
	tail := strings.Repeat("z", halfOutputBytes)
	tests := []struct {
		name    string
		printed string
		want    string
	}{
		{"nothing", "", ""},
		{"just the limit", head + tail, head + tail},
		{"a character across the middle", head[1:] + "é" + tail[1:], head[1:] + "é" + tail[1:]},
		{"one byte more", head + "m" + tail, head + "\n[… 1 bytes are cut here …]\n" + tail},
		{"split characters", head[1:] + "€m€" + tail[2:], head[1:] + "\n[… 7 bytes are cut here …]\n" + tail[2:]},
		{"not text", "a\xffb", "a\uFFFDb"},
	}
	for _, tt := range tests {
		for _, chunkSize := range []int{1, 1000, 3 * maxOutputBytes} {
			var kept output
			for chunk := range slices.Chunk([]byte(tt.printed), chunkSize) {
				kept.add(chunk)
			}
			if diff := cmp.Diff(tt.want, kept.String()); diff != "" {
				t.Errorf("%s, in chunks of %d: -want +got:\n%s", tt.name, chunkSize, diff)
			}
		}
	}
}

func TestOutputDoesNotGrow(t *testing.T) {
	var kept output
	chunk := make([]byte, 1<<20)
	for range 100 {
		kept.add(chunk)
	}
	if held := cap(kept.head) + cap(kept.tail); held > 2*maxOutputBytes {
		t.Errorf("100 MiB of output holds %d bytes", held)
	}
}

func TestALongListIsCutAndSaysSo(t *testing.T) {
	for size, wantNote := range map[int]string{0: "", 500: "", 501: "The list is cut to the first 500 of 501. Hint."} {
		kept, note := cutList(slices.Clip(make([]int, size)), "Hint.")
		if kept == nil || len(kept) != min(size, 500) || note != wantNote {
			t.Errorf("%d items give %d, and the note %q", size, len(kept), note)
		}
	}
}
