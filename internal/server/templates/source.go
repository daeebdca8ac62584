package templates

import (
	"context"

	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"
)

// Changes is OnChange for a controller that looks at everything in each pass: it queues the empty request.
func (l *Library) Changes() source.Source {
	return source.Func(func(_ context.Context, q workqueue.TypedRateLimitingInterface[reconcile.Request]) error {
		l.OnChange(func() { q.Add(reconcile.Request{}) })
		return nil
	})
}
