package pause

import (
	"context"
	"fmt"
	"io"
	"testing"

	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

func TestASlowTaskHoldsUpOnlyItsOwnSandbox(t *testing.T) {
	queue := workqueue.NewTypedRateLimitingQueue(workqueue.DefaultTypedControllerRateLimiter[reconcile.Request]())
	defer queue.ShutDown()
	var all tasks
	if err := all.attach(t.Context(), queue); err != nil {
		t.Fatal(err)
	}
	named := func(name string) (request reconcile.Request) {
		request.Name = name
		return request
	}
	wantPass := func(name string) {
		t.Helper()
		if request, _ := queue.Get(); request.Name != name {
			t.Fatalf("%s gets a pass, not %s", request.Name, name)
		}
	}

	proceed := make(chan struct{})
	for i := range 1000 {
		all.start(named(fmt.Sprint("slow-", i)), func(context.Context) error {
			<-proceed
			return nil
		})
	}
	all.start(named("slow-0"), func(context.Context) error {
		t.Error("a sandbox has two tasks at once")
		return nil
	})
	all.start(named("failing"), func(context.Context) error { return io.EOF })
	wantPass("failing")
	close(proceed)
	wantPass("slow-0")
}
