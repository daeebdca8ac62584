package trial

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

func catalogue(entries int) map[string]string {
	items := make([]string, entries)
	for i := range items {
		items[i] = fmt.Sprintf(`{"name": "t%d", "description": "A test.", "image": "a:1", "pool": {"size": 1}}`, i)
	}
	return map[string]string{apis.KeyTemplates: "[" + strings.Join(items, ",") + "]"}
}

func wantFinding(t *testing.T, findings finding.List, text string) {
	t.Helper()
	if len(findings) != 1 || !findings.Failed() || !strings.Contains(findings[0].Message, text) {
		t.Errorf("got %v, want one error that says %q", findings, text)
	}
}

func TestAGoodCatalogueLoadsInTheSmallestPod(t *testing.T) {
	e, findings := (&Runner{PodMemory: 1}).LoadPosted(t.Context(), catalogue(200), engine.Options{})
	if e == nil || len(e.Catalog().Entries) != 200 {
		t.Fatal(findings)
	}
}

func TestAChildFindsWhatTheServerWould(t *testing.T) {
	data := map[string]string{apis.KeyTemplates: `[{"name": "a", "description": "A test.", "imge": "a:1"}]`}
	_, want := LoadTrusted(t.Context(), data, engine.Options{})
	e, got := new(Runner).Load(t.Context(), data, engine.Options{})
	diff := cmp.Diff(want, got, cmpopts.IgnoreFields(finding.Position{}, "Source"), cmpopts.EquateEmpty())
	if e != nil || !got.Failed() || diff != "" {
		t.Errorf("got %v: %s", got, diff)
	}
}

func TestMemoryIsLimitedAlsoForOneAllocationThatTheMachineCouldGive(t *testing.T) {
	data := catalogue(1)
	data[apis.KeySandboxTemplate] = `{{ $s := repeat 99999 "x" }}{{ until 3000 | join $s | len }}`
	_, findings := new(Runner).Load(t.Context(), data, engine.Options{})
	wantFinding(t, findings, "more memory than the limit of 128 MiB")
}

func TestASlowChildIsStopped(t *testing.T) {
	data := catalogue(1)
	data[apis.KeySandboxTemplate] = `{{ range 99999999999 }}{{ end }}`
	_, findings := (&Runner{timeout: 50 * time.Millisecond}).Load(t.Context(), data, engine.Options{})
	wantFinding(t, findings, "longer than the limit of 50ms")
}

func TestTheQueueIsBoundedAndACallerWhoLeavesGivesUpItsPlace(t *testing.T) {
	runner := &Runner{}
	runner.once.Do(func() { runner.slots = make(chan struct{}) }) // No slot ever comes free.
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	places := runner.concurrency() + maxWaiting
	results := make(chan finding.List)
	for range places + 1 {
		go func() {
			_, findings := runner.LoadPosted(ctx, nil, engine.Options{})
			results <- findings
		}()
	}
	wantFinding(t, <-results, "already waiting")
	leave()
	for range places {
		wantFinding(t, <-results, "caller has gone")
	}
	if left := runner.posted.Load(); left != 0 {
		t.Errorf("%d places are still taken", left)
	}
	wantFinding(t, runChild(ctx, request{Timeout: time.Minute}), "caller has gone")
}

func TestTheLimitsFollowThePod(t *testing.T) {
	for _, c := range []struct {
		podMiB, wantMiB int64
		wantAtOnce      int
	}{{0, 128, 1}, {128, 64, 1}, {512, 128, 1}, {1024, 256, 2}, {64 << 10, 512, 2}} {
		runner := &Runner{PodMemory: c.podMiB << 20}
		if runner.memory()>>20 != c.wantMiB || runner.concurrency() != c.wantAtOnce {
			t.Errorf("a pod of %d MiB runs %d trials of %d MiB", c.podMiB, runner.concurrency(), runner.memory()>>20)
		}
	}
}

func TestEachDeathOfAChildIsExplained(t *testing.T) {
	for script, want := range map[string]string{
		"kill -KILL $$":                         "more memory",
		"echo 'panic: a bug\nmore' >&2; exit 2": `exit status 2: "panic: a bug"`,
	} {
		_, err := exec.CommandContext(t.Context(), "sh", "-c", script).Output()
		wantFinding(t, explainDeath(request{}, err), want)
	}
	wantFinding(t, explainDeath(request{}, errors.New("cannot fork")), "failed: cannot fork")
}

func TestAChildRunsNothingWithoutItsLimits(t *testing.T) {
	for _, limitErr := range []error{nil, errors.New("not permitted")} {
		var input, output bytes.Buffer
		if err := gob.NewEncoder(&input).Encode(request{Data: map[string]string{apis.KeyTemplates: "{"}}); err != nil {
			t.Fatal(err)
		}
		err := serve(&input, &output, func(request) error { return limitErr })
		if !errors.Is(err, limitErr) || (output.Len() == 0) != (limitErr != nil) {
			t.Errorf("with %v from the limits, got %v and %d bytes", limitErr, err, output.Len())
		}
	}
}
