package finding

import (
	"slices"
	"sync"
	"time"
)

// A result that timed out is kept for a while, so that a check which is always too slow cannot take all the CPU.
// The while doubles with each try.
const (
	firstRetryDelay = time.Second
	maxRetryDelay   = 5 * time.Minute
)

// TimedOut reports whether any check ran out of time. It may pass when the machine is less busy.
func (l List) TimedOut() bool {
	return slices.ContainsFunc(l, func(f Finding) bool { return f.TimedOut })
}

// Remember is sync.OnceValue for a check, except that one which timed out is tried again.
func Remember(check func() List) func() List {
	remembered := RememberWith(func() (struct{}, List) { return struct{}{}, check() })
	return func() List {
		_, findings := remembered()
		return findings
	}
}

// RememberWith is Remember for work that has a result beside its findings.
func RememberWith[T any](work func() (T, List)) func() (T, List) {
	var (
		mu       sync.Mutex
		isFinal  bool
		result   T
		findings List
		retryAt  time.Time
		delay    = firstRetryDelay
	)
	return func() (T, List) {
		mu.Lock()
		defer mu.Unlock()
		if isFinal || time.Now().Before(retryAt) {
			return result, findings
		}
		result, findings = work()
		isFinal = !findings.TimedOut()
		retryAt = time.Now().Add(delay)
		delay = min(2*delay, maxRetryDelay)
		return result, findings
	}
}
