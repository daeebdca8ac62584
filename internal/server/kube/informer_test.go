package kube

import (
	"context"
	"testing"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/tools/cache"
	"k8s.io/client-go/tools/pager"
)

func TestAnInformerNeverTakesOnePageForTheWholeOfAnExpiredList(t *testing.T) {
	source := &cache.ListWatch{ListWithContextFunc: func(_ context.Context, o metav1.ListOptions) (runtime.Object, error) {
		if o.Continue != "" {
			return nil, apierrors.NewResourceExpired("too old")
		}
		return &metav1.PartialObjectMetadataList{ListMeta: metav1.ListMeta{Continue: "more"}}, nil
	}}
	pages := pager.New(func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
		return listPage(ctx, source, options)
	})
	if list, _, err := pages.List(t.Context(), metav1.ListOptions{}); err == nil {
		t.Errorf("got %v", list)
	}
}
