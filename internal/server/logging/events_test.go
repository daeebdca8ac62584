package logging

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/events"
)

// lineWriter sends each line of a log to a channel.
type lineWriter chan string

func (w lineWriter) Write(line []byte) (int, error) {
	w <- string(line)
	return len(line), nil
}

// await returns the next line that holds some text. It fails the test if any line on the way holds the Event's text.
func (w lineWriter) await(t *testing.T, text string) string {
	t.Helper()
	for {
		select {
		case line := <-w:
			if strings.Contains(line, "hunter2") {
				t.Errorf("the log holds an Event's text: %s", line)
			}
			if strings.Contains(line, text) {
				return line
			}
		case <-time.After(time.Minute):
			t.Fatalf("no line holds %q", text)
		}
	}
}

func sendEvent(broadcaster events.EventBroadcaster) {
	pod := &corev1.ObjectReference{Kind: "Pod", Namespace: "boxes", Name: "one"}
	broadcaster.NewRecorder(scheme.Scheme, "test").Eventf(pod, nil, "Warning", "StartFailed", "Start", "hunter2")
}

func newDebugLogger(t *testing.T) (logr.Logger, lineWriter) {
	t.Helper()
	lines := make(lineWriter, 100)
	log, err := New(lines, "debug", "json")
	if err != nil {
		t.Fatal(err)
	}
	return log, lines
}

func TestAnEventIsLoggedWithoutItsText(t *testing.T) {
	log, lines := newDebugLogger(t)
	broadcaster := events.NewBroadcaster(nil)
	defer broadcaster.Shutdown()
	stop, err := broadcaster.StartLogging(log.V(1))
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	sendEvent(broadcaster)
	lines.await(t, "StartFailed")
}

func TestAnEventThatCannotBeWrittenIsLoggedWithoutItsText(t *testing.T) {
	refusing := httptest.NewServer(http.NotFoundHandler())
	defer refusing.Close()
	client := kubernetes.NewForConfigOrDie(&rest.Config{Host: refusing.URL})
	log, lines := newDebugLogger(t)
	broadcaster := events.NewBroadcaster(&events.EventSinkImpl{Interface: client.EventsV1()})
	defer broadcaster.Shutdown()
	if err := broadcaster.StartRecordingToSinkWithContext(logr.NewContext(t.Context(), log)); err != nil {
		t.Fatal(err)
	}
	sendEvent(broadcaster)
	if line := lines.await(t, `"level":"ERROR"`); !strings.Contains(line, "StartFailed about boxes/one") {
		t.Errorf("the line does not name the Event: %s", line)
	}
}
