package sandboxes

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/core/manifest"
)

const (
	logTimeout = 20 * time.Second
	// maxLogRead is how much of a log is searched for one page. By default, a kubelet serves at most 10 MiB.
	maxLogRead      = 32 << 20
	maxLogPageBytes = 1 << 20
	maxLogLineBytes = 16 << 10
	cutLineSuffix   = " [the rest of this line is cut]"
)

// LogLine is one line that a sandbox's container wrote.
type LogLine struct {
	// Time is in whole milliseconds, as a cursor is.
	Time time.Time
	Text string
}

// LogQuery asks for a page of a log.
type LogQuery struct {
	// Cursor is the time at which the page starts. If it is zero, the page starts at an end of the log.
	Cursor time.Time
	// Backward asks for the newest lines first.
	Backward bool
	// Search is a text that each line must contain.
	Search string
	Limit  int
}

// Log returns a page of the log of a sandbox's main container. It is empty until that container has started.
func (s *Service) Log(ctx context.Context, found *Sandbox, query LogQuery) ([]LogLine, error) {
	pod := s.MainPod(ctx, found)
	if pod == nil {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, logTimeout)
	defer cancel()
	stream, err := s.Cluster.CoreV1().Pods(pod.Namespace).GetLogs(pod.Name, query.options(pod)).Stream(ctx)
	// Kubernetes answers 400 for a container that is waiting to start.
	if apierrors.IsBadRequest(err) || apierrors.IsNotFound(err) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("opening the sandbox's log: %w", err)
	}
	defer stream.Close()
	return query.readPage(stream)
}

func (q LogQuery) options(pod *corev1.Pod) *corev1.PodLogOptions {
	options := &corev1.PodLogOptions{
		Container:  manifest.TypedMainContainer(&pod.Spec).Name,
		Timestamps: true,
		LimitBytes: new(int64(maxLogRead)),
	}
	if !q.Backward && !q.Cursor.IsZero() {
		options.SinceTime = &metav1.Time{Time: q.Cursor}
	}
	return options
}

func (q LogQuery) matches(line LogLine) bool {
	switch {
	case !strings.Contains(line.Text, q.Search):
		return false
	case q.Cursor.IsZero():
		return true
	case q.Backward:
		return !line.Time.After(q.Cursor)
	}
	return !line.Time.Before(q.Cursor)
}

// readPage holds no more than a page in memory, however long the log is.
func (q LogQuery) readPage(log io.Reader) ([]LogLine, error) {
	reader := bufio.NewReaderSize(log, maxLogLineBytes)
	page := logPage{limit: q.Limit}
	for {
		line, err := readLogLine(reader)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, fmt.Errorf("reading the sandbox's log: %w", err)
		}
		if !q.matches(line) {
			continue
		}
		page.add(line)
		if q.Backward {
			page.dropOldest()
		} else if page.isOverfull() {
			page.dropNewest()
			break
		}
	}
	if q.Backward {
		slices.Reverse(page.lines)
	}
	return page.wholeMilliseconds(), nil
}

// readLogLine reads the next line that starts with a time. A kubelet writes its own complaints without one.
func readLogLine(reader *bufio.Reader) (LogLine, error) {
	for {
		text, err := readCutLine(reader)
		if err != nil {
			return LogLine{}, err
		}
		stamp, text, _ := strings.Cut(text, " ")
		written, err := time.Parse(time.RFC3339Nano, stamp)
		if err == nil {
			return LogLine{Time: written.UTC().Truncate(time.Millisecond), Text: strings.ToValidUTF8(text, "?")}, nil
		}
	}
}

// readCutLine reads a line, and keeps as much of it as fits the reader's buffer.
func readCutLine(reader *bufio.Reader) (string, error) {
	start, hasMore, err := reader.ReadLine()
	text := string(start)
	if !hasMore {
		return text, err
	}
	for hasMore {
		_, hasMore, err = reader.ReadLine()
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return text + cutLineSuffix, err
}
