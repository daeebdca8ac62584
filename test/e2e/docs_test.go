//go:build e2e && lab

package e2e

import (
	"path/filepath"
	"testing"

	. "helm-sandbox/test/harness"
)

// The blocks of one page that need real pods run in order, in one shell and folder, as a reader would type them.
func TestTheDocsClusterTranscriptsHold(t *testing.T) {
	pages := 0
	for _, page := range Pages(t) {
		steps := stepsThatNeedPods(t, page)
		if len(steps) == 0 {
			continue
		}
		pages++
		t.Run(filepath.Base(page), func(t *testing.T) {
			configure(t, catalogue())
			// A page installs the chart itself, and may leave it changed or uninstalled.
			t.Cleanup(func() { install("helm").OK(t) })
			cluster.Run("", "helm", "uninstall", "sandbox", "-n", System, "--wait").OK(t)
			cluster.NewShell(t).Run(t, steps)
		})
	}
	if pages == 0 {
		t.Error("no console block follows the line <!-- cluster test -->")
	}
}

func stepsThatNeedPods(t *testing.T, page string) (steps []Step) {
	t.Helper()
	transcripts, err := Transcripts(Read(t, page))
	if err != nil {
		t.Fatalf("%s: %v", page, err)
	}
	for _, transcript := range transcripts {
		if transcript.NeedsPods {
			steps = append(steps, transcript.Steps...)
		}
	}
	return steps
}
