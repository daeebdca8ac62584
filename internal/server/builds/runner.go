package builds

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/templates"
)

const (
	// uploadTimeout is how long a client has between creating a build and starting it.
	uploadTimeout = 2 * time.Hour
	// Jobs are few, so they are polled while there are any, and not watched.
	runningPollInterval = 500 * time.Millisecond
	waitingPollInterval = time.Minute
)

// Register adds the leader's part to a manager: the queue of builds, and their Jobs.
func (s *Service) Register(mgr manager.Manager) error {
	limiter := workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](time.Second, 15*time.Second)
	return builder.ControllerManagedBy(mgr).
		Named("build").
		WithOptions(controller.Options{RateLimiter: limiter}).
		WatchesRawSource(s.Library.Changes()).
		Complete(s)
}

// unfinished is a build that has not ended, and its template.
type unfinished struct {
	*apis.Build
	template *templates.Listing
}

// Reconcile takes every unfinished build one step on.
func (s *Service) Reconcile(ctx context.Context, _ reconcile.Request) (reconcile.Result, error) {
	if s.Library.Ready(nil) != nil {
		return reconcile.Result{}, nil //nolint:nilerr // The library's first change brings us back.
	}
	queue := s.queue()
	jobs, err := s.collectJobs(ctx, queue)
	if err != nil {
		return reconcile.Result{}, err
	}
	var (
		result reconcile.Result
		errs   []error
	)
	// Builds that have not been started come first, so the shorter interval wins.
	for _, build := range queue {
		if build.StartedAt.IsZero() && time.Since(build.CreatedAt) <= uploadTimeout {
			result.RequeueAfter = waitingPollInterval
			continue
		}
		result.RequeueAfter = runningPollInterval
		errs = append(errs, s.advance(ctx, build, jobs))
	}
	if err := errors.Join(errs...); err != nil {
		return reconcile.Result{}, err
	}
	return result, nil
}

// queue returns the unfinished builds of all teams, in the order in which they are to run.
func (s *Service) queue() []unfinished {
	var queue []unfinished
	for _, t := range s.Library.Teams() {
		for i := range t.Record.Builds {
			if build := &t.Record.Builds[i]; !build.Done() {
				queue = append(queue, unfinished{Build: build, template: t})
			}
		}
	}
	takeTurns(queue)
	return queue
}

// collectJobs deletes the Jobs of builds that have ended or are gone, and returns the others by their build's ID.
func (s *Service) collectJobs(ctx context.Context, queue []unfinished) (map[string]*batchv1.Job, error) {
	api := s.Cluster.BatchV1().Jobs(s.namespace())
	list, err := api.List(ctx, metav1.ListOptions{LabelSelector: apis.LabelBuild})
	if err != nil {
		return nil, fmt.Errorf("listing builds' Jobs: %w", err)
	}
	jobs := map[string]*batchv1.Job{}
	var errs []error
	for i := range list.Items {
		job := &list.Items[i]
		id := job.Labels[apis.LabelBuild]
		if slices.ContainsFunc(queue, func(build unfinished) bool { return build.ID == id }) {
			jobs[id] = job
			continue
		}
		options := metav1.DeleteOptions{PropagationPolicy: new(metav1.DeletePropagationBackground)}
		err := api.Delete(ctx, job.Name, options)
		errs = append(errs, client.IgnoreNotFound(err))
	}
	return jobs, errors.Join(errs...)
}

// advance takes one build one step on. If it creates a Job, it adds that to jobs.
func (s *Service) advance(ctx context.Context, build unfinished, jobs map[string]*batchv1.Job) error {
	job := jobs[build.ID]
	switch {
	case build.StartedAt.IsZero():
		return s.finish(ctx, build, failure("it was never started"))
	case job != nil && build.Status == apis.BuildWaiting:
		return s.update(ctx, build, func(_ *apis.TeamTemplate, latest *apis.Build) error {
			latest.Status = apis.BuildRunning
			return nil
		})
	case job != nil:
		return s.follow(ctx, build, job)
	case build.Status == apis.BuildRunning:
		return s.finish(ctx, build, failure("its Job was deleted"))
	case len(jobs) < s.MaxConcurrent:
		job = s.job(build.ID, build.template.Owner())
		// It counts even if the create fails, since the Job may exist all the same.
		jobs[build.ID] = job
		return s.createJob(ctx, build, job)
	}
	return nil
}

func (s *Service) createJob(ctx context.Context, build unfinished, job *batchv1.Job) error {
	_, err := s.Cluster.BatchV1().Jobs(s.namespace()).Create(ctx, job, metav1.CreateOptions{})
	if err == nil || kube.IsTransient(err) || apierrors.IsAlreadyExists(err) {
		return err
	}
	return s.finish(ctx, build, failure("its Job was refused: "+err.Error()))
}

// follow finishes a running build once its Job has ended.
func (s *Service) follow(ctx context.Context, build unfinished, job *batchv1.Job) error {
	pod, err := s.pod(ctx, build.ID)
	if err != nil {
		return err
	}
	result := outcome(job, pod, s.Timeout, time.Now())
	if result == nil {
		return nil
	}
	// The log is saved before the build shows as ended, because its Job is deleted after that.
	if err := s.saveLog(ctx, build, pod); kube.IsTransient(err) {
		return fmt.Errorf("saving the log of build %s: %w", build.ID, err)
	}
	return s.finish(ctx, build, result)
}

func (s *Service) saveLog(ctx context.Context, build unfinished, pod *corev1.Pod) error {
	if pod == nil {
		return nil
	}
	text := s.podLog(ctx, pod)
	if text == "" {
		return nil
	}
	return s.store(ctx, build.template, build.ID, apis.KeyBuildLog, text)
}
