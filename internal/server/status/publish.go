package status

import (
	"context"
	"errors"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

const (
	// publishDelay gathers a burst of changes into one write.
	publishDelay = 250 * time.Millisecond
	// driftDelay outlasts most refills, so that a start and its refill cost one write.
	driftDelay    = 4 * time.Second
	maxRetryDelay = 10 * time.Second
)

// Read returns the latest published report. It works on any replica.
func (r *Reporter) Read(ctx context.Context) (apis.Report, error) {
	configMap, err := r.client.Get(ctx, r.name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		return apis.ReadReport(nil)
	}
	if err != nil {
		return apis.Report{}, err
	}
	return apis.ReadReport(configMap.Data)
}

// Start publishes each change until the context ends. It runs only on the leader, and writes nothing while idle.
func (r *Reporter) Start(ctx context.Context) error {
	delay := publishDelay
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(delay):
		}
		if err := r.publish(ctx); err != nil {
			logr.FromContextOrDiscard(ctx).Error(err, "publishing the pools' status")
			delay = min(2*delay, maxRetryDelay)
			continue
		}
		delay = publishDelay
		r.awaitChange(ctx)
	}
}

func (r *Reporter) awaitChange(ctx context.Context) {
	var deadline <-chan time.Time
	for {
		select {
		case <-r.drifted:
			if deadline == nil {
				deadline = time.After(driftDelay)
			}
		case <-deadline:
			return
		case <-r.changed:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (r *Reporter) publish(ctx context.Context) error {
	if r.usage == nil {
		previous, err := r.Read(ctx)
		if err != nil && !errors.Is(err, apis.ErrUnreadableReport) {
			return err
		}
		r.usage = newUsageCounter(previous.Usage)
	}
	text := string(manifest.JSON(r.buildReport()))
	if text == r.published {
		return nil
	}
	if err := r.write(ctx, text); err != nil {
		return err
	}
	r.published = text
	return nil
}

// dataPatch is a merge patch that sets some keys of a ConfigMap.
type dataPatch struct {
	Data map[string]string `json:"data"`
}

func (r *Reporter) write(ctx context.Context, report string) error {
	data := map[string]string{apis.KeyReport: report}
	patch := manifest.JSON(dataPatch{Data: data})
	_, err := r.client.Patch(ctx, r.name, types.MergePatchType, patch, metav1.PatchOptions{})
	if !apierrors.IsNotFound(err) {
		return err
	}
	configMap := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: r.name}, Data: data}
	_, err = r.client.Create(ctx, configMap, metav1.CreateOptions{})
	return err
}
