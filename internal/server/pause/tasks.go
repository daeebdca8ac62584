package pause

import (
	"context"
	"sync"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

const (
	minRetryDelay = 100 * time.Millisecond
	maxRetryDelay = 5 * time.Second
)

// tasks runs each sandbox's steps in a goroutine of its own. A step may take minutes, so with any fixed number of
// workers, one team's pauses could keep another's waiting.
type tasks struct {
	// ctx ends with the leadership.
	ctx     context.Context
	queue   workqueue.TypedDelayingInterface[reconcile.Request]
	backoff workqueue.TypedRateLimiter[reconcile.Request]

	mu sync.Mutex
	// running holds, for each sandbox that has a task, whether the sandbox has changed since the task began.
	running map[reconcile.Request]bool
}

// attach is a source of the controller, which calls it before the first pass.
func (t *tasks) attach(ctx context.Context, queue workqueue.TypedRateLimitingInterface[reconcile.Request]) error {
	t.ctx = ctx
	t.queue = queue
	t.backoff = workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](minRetryDelay, maxRetryDelay)
	t.running = map[reconcile.Request]bool{}
	return nil
}

// start runs work in the background. If the sandbox has a task already, it gets another pass after that one.
func (t *tasks) start(request reconcile.Request, work func(context.Context) error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	_, isRunning := t.running[request]
	t.running[request] = isRunning
	if !isRunning {
		go func() { t.finish(request, work(t.ctx)) }()
	}
}

func (t *tasks) finish(request reconcile.Request, err error) {
	t.mu.Lock()
	hasChanged := t.running[request]
	delete(t.running, request)
	t.mu.Unlock()

	if hasChanged {
		t.queue.Add(request)
	}
	if err == nil || t.ctx.Err() != nil {
		t.forget(request)
		return
	}
	delay := t.backoff.When(request)
	logr.FromContextOrDiscard(t.ctx).Error(err, "will try again", "sandbox", request.String(), "after", delay.String())
	t.queue.AddAfter(request, delay)
}

// forget ends a sandbox's back-off.
func (t *tasks) forget(request reconcile.Request) { t.backoff.Forget(request) }
