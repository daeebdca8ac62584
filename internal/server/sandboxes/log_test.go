package sandboxes

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	corev1 "k8s.io/api/core/v1"
)

// stamped returns a line as a kubelet serves it.
func stamped(microseconds int64, text string) string {
	return time.UnixMicro(microseconds).UTC().Format(time.RFC3339Nano) + " " + text + "\n"
}

func readTexts(t *testing.T, query LogQuery, log string) []string {
	t.Helper()
	lines, err := query.readPage(strings.NewReader(log))
	if err != nil {
		t.Fatal(err)
	}
	var texts []string
	for _, line := range lines {
		texts = append(texts, line.Text)
	}
	return texts
}

func TestALogIsPaged(t *testing.T) {
	log := stamped(1000, "a") + stamped(2100, "b") + stamped(2900, "c") + stamped(3000, "d") + stamped(4000, "ad")
	for name, test := range map[string]struct {
		query LogQuery
		want  string
	}{
		"everything":                    {LogQuery{Limit: 5}, "a b c d ad"},
		"nothing":                       {LogQuery{}, ""},
		"nothing, backward":             {LogQuery{Backward: true}, ""},
		"the first page":                {LogQuery{Limit: 3}, "a b c"},
		"from a cursor":                 {LogQuery{Limit: 3, Cursor: time.UnixMilli(2)}, "b c d"},
		"past the end":                  {LogQuery{Limit: 3, Cursor: time.UnixMilli(5)}, ""},
		"the last page":                 {LogQuery{Limit: 2, Backward: true}, "ad d"},
		"back from a cursor":            {LogQuery{Limit: 5, Backward: true, Cursor: time.UnixMilli(2)}, "c b a"},
		"a search":                      {LogQuery{Limit: 2, Search: "d"}, "d ad"},
		"no split millisecond":          {LogQuery{Limit: 2}, "a"},
		"no split millisecond backward": {LogQuery{Limit: 3, Backward: true}, "ad d"},
		"a page within a millisecond":   {LogQuery{Limit: 1, Cursor: time.UnixMilli(2)}, "b"},
	} {
		if got := strings.Join(readTexts(t, test.query, log), " "); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestAClientThatFollowsALogSeesEachLineOnce(t *testing.T) {
	const count = 500
	var log strings.Builder
	for i := range int64(count) {
		log.WriteString(stamped(1000+i*170, fmt.Sprint(i)))
	}
	query := LogQuery{Limit: 20}
	for seen := 0; seen < count; {
		lines, err := query.readPage(strings.NewReader(log.String()))
		if err != nil || len(lines) == 0 {
			t.Fatalf("after %d lines, got %v, %v", seen, lines, err)
		}
		for _, line := range lines {
			if line.Text != fmt.Sprint(seen) {
				t.Fatalf("line %d is %q", seen, line.Text)
			}
			seen++
			query.Cursor = line.Time.Add(time.Millisecond)
		}
	}
}

func TestALogsOddLinesAreRead(t *testing.T) {
	log := stamped(1000, "") + "unable to retrieve container logs\n" + stamped(2000, "  two  words\r") +
		stamped(3000, "\xff") + strings.TrimSuffix(stamped(4000, "unfinished"), "\n")
	got := strings.Join(readTexts(t, LogQuery{Limit: 9}, log), "|")
	if want := "|  two  words|?|unfinished"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestALogsLinesAndPagesAreBounded(t *testing.T) {
	var log strings.Builder
	for i := range int64(100) {
		log.WriteString(stamped(1000*(i+1), strings.Repeat("x", 3*maxLogLineBytes)))
	}
	for _, backward := range []bool{false, true} {
		texts := readTexts(t, LogQuery{Limit: 1000, Backward: backward}, log.String())
		size := len(strings.Join(texts, ""))
		if size > maxLogPageBytes || size < maxLogPageBytes-2*maxLogLineBytes {
			t.Fatalf("backward %t: the page has %d bytes", backward, size)
		}
		if !strings.HasSuffix(texts[0], "x"+cutLineSuffix) {
			t.Errorf("backward %t: a line of %d bytes does not say that it is cut", backward, len(texts[0]))
		}
	}
}

func TestALogThatBreaksOffIsAnError(t *testing.T) {
	log := io.MultiReader(strings.NewReader(stamped(1000, "a")), iotest.ErrReader(io.ErrUnexpectedEOF))
	if lines, err := (LogQuery{Limit: 9}).readPage(log); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v, %v", lines, err)
	}
}

func TestOnlyAForwardPageLetsTheKubeletSkipToItsCursor(t *testing.T) {
	pod := &corev1.Pod{Spec: corev1.PodSpec{Containers: []corev1.Container{{Name: "sidecar"}, {Name: "sandbox"}}}}
	cursor := time.UnixMilli(5000)
	forward := LogQuery{Cursor: cursor}.options(pod)
	if forward.Container != "sandbox" || !forward.SinceTime.Time.Equal(cursor) {
		t.Errorf("a forward page has the options %v", forward)
	}
	if backward := (LogQuery{Cursor: cursor, Backward: true}).options(pod); backward.SinceTime != nil {
		t.Errorf("a backward page has the options %v", backward)
	}
}
