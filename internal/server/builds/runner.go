package builds

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/templates"
)

// Register adds the leader's part to a manager: the queue of builds, and their Jobs.
func (s *Service) Register(mgr manager.Manager) error {
	return builder.ControllerManagedBy(mgr).Named("build").
		WithOptions(controller.Options{RateLimiter: workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](time.Second, 15*time.Second)}).
		WatchesRawSource(s.Library.Changes()).Complete(s)
}

// open is a build that has not ended.
type open struct {
	template *templates.Template
	*apis.Build
}

// abandonedAfter is how long a client has for its uploads.
const abandonedAfter = 2 * time.Hour

// Reconcile takes every open build one step on. Jobs are few, and are asked after only while there are any.
func (s *Service) Reconcile(ctx context.Context, _ reconcile.Request) (result reconcile.Result, err error) {
	if s.Library.Ready(nil) != nil {
		return result, nil //nolint:nilerr // Its first change brings us back.
	}
	var builds []open
	for _, t := range s.Library.Teams() {
		for i := range t.Record.Builds {
			if b := &t.Record.Builds[i]; !b.Done() {
				builds = append(builds, open{t, b})
			}
		}
	}
	slices.SortFunc(builds, func(a, b open) int { return a.StartedAt.Compare(b.StartedAt) })
	jobs, err := s.sweep(ctx, builds)
	if err != nil {
		return result, err
	}
	for _, b := range builds {
		var problem error
		switch job := jobs[b.ID]; {
		case b.StartedAt.IsZero() && time.Since(b.CreatedAt) > abandonedAfter:
			problem = s.finish(ctx, b, &apis.BuildResult{Error: "it was never started"})
		case b.StartedAt.IsZero():
			result.RequeueAfter = time.Minute
			continue
		case job != nil:
			problem = s.follow(ctx, b, job)
		case b.Status == apis.BuildRunning:
			problem = s.finish(ctx, b, &apis.BuildResult{Error: "its Job was deleted"})
		case len(jobs) < s.MaxConcurrent:
			// One that failed for a passing reason may exist, and counts.
			jobs[b.ID], problem = s.Cluster.BatchV1().Jobs(s.namespace()).Create(ctx, s.job(b.template, b.ID), metav1.CreateOptions{})
			if problem != nil && !kube.IsTransient(problem) && client.IgnoreAlreadyExists(problem) != nil {
				problem = s.finish(ctx, b, &apis.BuildResult{Error: "its Job was refused: " + problem.Error()})
			}
		}
		err, result.RequeueAfter = errors.Join(err, problem), 500*time.Millisecond
	}
	if err != nil {
		return reconcile.Result{}, err
	}
	return result, nil
}

// sweep deletes the Jobs of builds that have ended or are gone, and returns the rest.
func (s *Service) sweep(ctx context.Context, builds []open) (map[string]*batchv1.Job, error) {
	api := s.Cluster.BatchV1().Jobs(s.namespace())
	list, err := api.List(ctx, metav1.ListOptions{LabelSelector: apis.LabelBuild})
	if err != nil {
		return nil, fmt.Errorf("listing builds' Jobs: %w", err)
	}
	jobs := map[string]*batchv1.Job{}
	for i := range list.Items {
		job := &list.Items[i]
		if slices.ContainsFunc(builds, func(b open) bool { return b.ID == job.Labels[apis.LabelBuild] }) {
			jobs[job.Labels[apis.LabelBuild]] = job
		} else {
			err = errors.Join(err, client.IgnoreNotFound(api.Delete(ctx, job.Name, metav1.DeleteOptions{PropagationPolicy: new(metav1.DeletePropagationBackground)})))
		}
	}
	return jobs, err
}

func (s *Service) follow(ctx context.Context, b open, job *batchv1.Job) error {
	if b.Status == apis.BuildWaiting {
		return s.change(ctx, b, func(_ *apis.TeamTemplate, b *apis.Build) error {
			b.Status = apis.BuildRunning
			return nil
		})
	}
	pod, err := s.pod(ctx, b.ID)
	if err != nil {
		return err
	}
	result := outcome(job, pod, s.Timeout, time.Now())
	if result == nil {
		return nil
	}
	// The log is saved before the build shows as ended, which is what lets its Job go.
	if text := s.podLog(ctx, pod); text != "" {
		if err := s.store(ctx, b.template, b.ID, apis.KeyBuildLog, []byte(text)); kube.IsTransient(err) {
			return fmt.Errorf("saving the log of build %s: %w", b.ID, err)
		}
	}
	return s.finish(ctx, b, result)
}

// change edits a build, unless it has ended or gone since the library last showed it.
func (s *Service) change(ctx context.Context, b open, edit func(*apis.TeamTemplate, *apis.Build) error) error {
	_, err := s.Library.Update(ctx, b.template.Record.Team, b.template.Name(), func(r *apis.TeamTemplate) error {
		latest, err := templates.FindBuild(r, b.ID)
		if err != nil || latest.Done() {
			return templates.ErrNotFound
		}
		return edit(r, latest)
	})
	if errors.Is(err, templates.ErrNotFound) {
		return nil
	}
	return err
}

// finish ends a build. Only a good one changes what the template serves.
func (s *Service) finish(ctx context.Context, b open, result *apis.BuildResult) error {
	err := s.change(ctx, b, func(r *apis.TeamTemplate, b *apis.Build) error {
		if b.FinishedAt = time.Now().UTC(); result.Image == "" {
			b.Status, b.Entry, b.Reason, b.Step = apis.BuildFailed, nil, kube.TruncateMessage(result.Error), result.Step
			return nil
		}
		var entry manifest.Object
		if err := json.Unmarshal(b.Entry, &entry); err != nil {
			return err
		}
		entry["image"] = result.Image
		b.Status, b.Entry = apis.BuildReady, manifest.JSON(entry)
		templates.TagBuild(r, b, b.Tags, true)
		return nil
	})
	if refusal, ok := errors.AsType[*finding.Refusal](err); ok && result.Image != "" {
		return s.finish(ctx, b, &apis.BuildResult{Step: "finalize", Error: refusal.Error()})
	}
	return err
}
