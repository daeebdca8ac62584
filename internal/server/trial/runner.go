// Package trial tries a configuration in a child process before the server loads it.
//
// Rules and templates are programs, and one call in them can ask for gigabytes. Go cannot limit the memory of a
// goroutine, so they first run in a process that the kernel limits, and whose death is only a finding.
package trial

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

const (
	// defaultPodMemory is the chart's default limit.
	defaultPodMemory = 512 << 20
	minMemory        = 64 << 20
	maxMemory        = 512 << 20
	// memoryShare is how many trials' worth of memory the pod has.
	memoryShare = 4
	// roomyPodMemory is the limit from which two trials fit beside the server.
	roomyPodMemory = 1 << 30
	maxWaiting     = 8
	// defaultTimeout is far more than the largest catalogue needs, since each render and rule has its own limit.
	defaultTimeout = 2 * time.Minute
)

// Runner loads configurations, a few at a time. The zero value is ready for use.
type Runner struct {
	// PodMemory is the memory limit of the server's container, in bytes.
	PodMemory int64

	// timeout replaces defaultTimeout in tests.
	timeout time.Duration
	once    sync.Once
	slots   chan struct{}
	// posted counts the calls of LoadPosted that run or wait.
	posted atomic.Int32
}

// LoadPosted is Load for a configuration that a caller has sent. It refuses at once if too many are waiting.
func (r *Runner) LoadPosted(
	ctx context.Context, data map[string]string, options engine.Options,
) (*engine.Engine, finding.List) {
	defer r.posted.Add(-1)
	if int(r.posted.Add(1)) > r.concurrency()+maxWaiting {
		const message = "%d configurations are already waiting to be checked"
		return nil, finding.Errorf(finding.RuleLimit, message, maxWaiting).
			Hintf("try again in a moment").
			List()
	}
	return r.Load(ctx, data, options)
}

// Load is LoadTrusted, once a child process has done the same within its limits.
func (r *Runner) Load(
	ctx context.Context, data map[string]string, options engine.Options,
) (*engine.Engine, finding.List) {
	r.once.Do(func() { r.slots = make(chan struct{}, r.concurrency()) })
	select {
	case r.slots <- struct{}{}:
		// The slot also covers the server's own load, which takes as much memory as the child's did.
		defer func() { <-r.slots }()
	case <-ctx.Done():
		return nil, finding.Abandoned().List()
	}
	trial := request{Data: data, Options: options, Memory: r.memory(), Timeout: cmp.Or(r.timeout, defaultTimeout)}
	// What a time limit stopped in the child might get further here, so a refused configuration is not run again.
	if findings := runChild(ctx, trial); engine.RefusesStored(findings) {
		return nil, findings
	}
	return LoadTrusted(ctx, data, options)
}

// LoadTrusted compiles and checks a ConfigMap's data in this process, as engine.LoadStored does.
func LoadTrusted(ctx context.Context, data map[string]string, options engine.Options) (*engine.Engine, finding.List) {
	parts, findings := config.FromData(data)
	compiled, problems := engine.LoadStored(ctx, parts, options)
	findings = append(findings, problems...)
	if engine.RefusesStored(findings) {
		return nil, findings
	}
	return compiled, findings
}

// memory returns how many bytes one trial may take.
func (r *Runner) memory() int64 {
	return min(max(cmp.Or(r.PodMemory, defaultPodMemory)/memoryShare, minMemory), maxMemory)
}

// concurrency returns how many trials may run at once.
func (r *Runner) concurrency() int {
	if r.PodMemory >= roomyPodMemory {
		return 2
	}
	return 1
}
