package stub_test

import (
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

func TestARestoreForgetsOnlyAPauseThatHadAPod(t *testing.T) {
	running := expand(t, newEngine(t, engine.Options{}), newStub(t, annotations("helm-sandbox/timeout: 2h")))
	now := time.Date(2026, time.May, 9, 12, 0, 0, 0, time.UTC)
	for phase, want := range map[string][2]string{
		"":       {"", "2026-05-04T10:00:00Z"},
		"stored": {"stored", "2026-05-04T10:00:00Z"},
		"frozen": {"", "2026-05-09T11:00:00Z"},
	} {
		copied := patched(t, running, annotations(`status.helm-sandbox/created: "2026-05-04T10:00:00Z",
  status.helm-sandbox/pause: '{"phase": "`+phase+`", "began": "2026-05-04T11:00:00Z"}'`))
		restored := manifest.Strings(stub.Restore(copied, now), "metadata", "annotations")
		equal(t, [2]string{string(apis.PauseOf(restored).Phase), restored[apis.AnnotationCreated]}, want)
	}
}
