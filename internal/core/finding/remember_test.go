package finding_test

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"helm-sandbox/internal/core/finding"
)

func TestOnlyACheckThatTimedOutIsTriedAgainAndEverLessOften(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var tries []int
		check := finding.Remember(func() finding.List {
			tries = append(tries, int(time.Since(start).Seconds()))
			f := finding.Errorf("rule", "it is wrong")
			f.TimedOut = len(tries) < 4
			return f.List()
		})
		for range 1000 {
			if !check().Failed() {
				t.Fatal("the findings are lost")
			}
			time.Sleep(time.Second)
		}
		if !slices.Equal(tries, []int{0, 1, 3, 7}) {
			t.Errorf("it was tried at the seconds %v", tries)
		}
	})
}
