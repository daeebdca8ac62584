package kube

import (
	"context"
	"errors"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/tools/cache"
)

const pageSize = 200

// newPagedInformer returns an informer that lists one page at a time, and trims each page. Where the API server
// cannot stream a list, an ordinary informer holds every object whole before it transforms the first, and that sets
// the server's peak memory.
func newPagedInformer(
	source cache.ListerWatcher, example runtime.Object, resync time.Duration, indexers cache.Indexers,
) cache.SharedIndexInformer {
	untrimmed := cache.ToListerWatcherWithContext(source)
	paged := &cache.ListWatch{
		WatchFuncWithContext: untrimmed.WatchWithContext,
		ListWithContextFunc: func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
			return listPage(ctx, untrimmed, options)
		},
	}
	return cache.NewSharedIndexInformer(paged, example, resync, indexers)
}

func listPage(ctx context.Context, source cache.ListerWithContext, options metav1.ListOptions) (runtime.Object, error) {
	// A list at a given version may ignore the limit. The latest version is as fresh as any that is asked for.
	options.ResourceVersion = ""
	options.ResourceVersionMatch = ""
	options.Limit = pageSize
	page, err := source.ListWithContext(ctx, options)
	if apierrors.IsResourceExpired(err) {
		// Its caller would ask for the whole list next, and take the first page for that. Any other error starts over.
		return nil, errors.New("the list took so long that it expired")
	}
	if err != nil {
		return nil, err
	}
	err = meta.EachListItem(page, func(item runtime.Object) error {
		_, err := trim(item)
		return err
	})
	return page, err
}
