package envd

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"k8s.io/apimachinery/pkg/types"
)

func TestOneOwnersRestoresHoldUpNoOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all restores
		var running atomic.Int32
		release := make(chan struct{})
		slow := func(context.Context) error {
			running.Add(1)
			<-release
			return nil
		}
		var last *restoreJob
		for i := range 2 * maxRestoresPerOwner {
			last = all.start(t.Context(), types.UID(strconv.Itoa(i)), "blue", slow)
		}
		if again := all.start(t.Context(), last.key, "blue", slow); again != last {
			t.Error("a restore that was waiting was started again")
		}
		if err := all.wait(t.Context(), last, time.After(time.Hour)); !errors.Is(err, ErrRestoring) {
			t.Errorf("an impatient caller got %v", err)
		}
		quick := all.start(t.Context(), "other", "red", func(context.Context) error { return nil })
		if err := all.wait(t.Context(), quick, nil); err != nil || running.Load() != maxRestoresPerOwner {
			t.Errorf("another team got %v while %d restores ran", err, running.Load())
		}
		close(release)
		synctest.Wait()
		if len(all.jobs)+len(all.lines) > 0 {
			t.Errorf("%d jobs and %d lines are left", len(all.jobs), len(all.lines))
		}
	})
}

func TestAFailedRestoreIsKeptUntilItIsHeardOf(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all restores
		failure := errors.New("the registry refuses")
		for _, key := range []types.UID{"heard", "unheard"} {
			all.start(t.Context(), key, "blue", func(context.Context) error { return failure })
		}
		synctest.Wait()
		if err := all.wait(t.Context(), all.find("heard"), time.After(0)); !errors.Is(err, failure) {
			t.Errorf("the caller got %v", err)
		}
		if all.find("heard") != nil || all.find("unheard") == nil {
			t.Errorf("the jobs are %v", all.jobs)
		}
		time.Sleep(2 * failureLifetime)
		if all.find("unheard") != nil {
			t.Error("a failure is kept for ever")
		}
	})
}
