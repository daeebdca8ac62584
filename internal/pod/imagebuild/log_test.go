package imagebuild

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestOutputIsLoggedInWholeShortLines(t *testing.T) {
	long := strings.Repeat("x", 999)
	for _, tc := range []struct {
		name   string
		writes []string
		want   string
	}{
		{"a line in pieces", []string{"a", "b\nc"}, "info 1 ab\ninfo 1 c\n"},
		{"a progress bar", []string{"1%\r50%\rdone\r\n"}, "info 1 done\n"},
		{"a cut inside a character", []string{long + "é and more\n"}, "info 1 " + long + "?\n"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			var out strings.Builder
			log := &buildLog{out: &out, step: "1"}
			for _, text := range tc.writes {
				fmt.Fprint(log, text)
			}
			log.beginStep("2", "next")
			wantEqual(t, out.String(), tc.want+"info 2 next\n")
		})
	}
}

func TestAFullLogStillShowsTheEndOfTheFailingStep(t *testing.T) {
	var out strings.Builder
	log := &buildLog{out: &out}
	for _, step := range []string{"1", "2"} {
		log.beginStep(step, "RUN a\nb")
		for i := range 100000 {
			fmt.Fprintf(log, "10%%\rline %d\n", i)
		}
	}
	fmt.Fprint(log, "last words")
	log.fail(errors.New("exit status 1"))

	text := out.String()
	if len(text) > maxLogBytes {
		t.Errorf("the log has %d bytes", len(text))
	}
	const (
		start   = "info 1 RUN a\ninfo 1 b\ninfo 1 line 0\n"
		warning = "the log is full; this step's output is shown only if it fails\n"
		end     = "line 99999\ninfo 2 last words\nerror 2 exit status 1\n"
	)
	wantEqual(t, text[:len(start)], start)
	wantEqual(t, text[len(text)-len(end):], end)
	wantEqual(t, strings.Count(text, warning), 2)
	wantEqual(t, strings.Count(text, "info 2 line "), 99)
}
