package builds

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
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
	runningPollInterval = 250 * time.Millisecond
	waitingPollInterval = time.Minute
)

// Register adds to a manager the queue of builds, the deleting of what they leave, and the copying of the push Secret.
func (s *Service) Register(mgr manager.Manager) error {
	if s.copiesPushSecret() {
		if err := mgr.Add(s.pushSecretLoop()); err != nil {
			return err
		}
	}
	if err := s.registerCollector(mgr); err != nil {
		return err
	}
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
	queue := queueOf(s.Library.Teams())
	s.trials.keepOnly(queue)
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

// queueOf returns the unfinished builds of all teams' templates, in the order in which they are to run.
func queueOf(all []*templates.Listing) []unfinished {
	var queue []unfinished
	for _, t := range all {
		for i := range t.Record.Builds {
			if build := &t.Record.Builds[i]; !build.Done() {
				queue = append(queue, unfinished{Build: build, template: t})
			}
		}
	}
	takeTurns(queue, lastEnds(all))
	return queue
}

// collectJobs deletes the Jobs that no build needs any longer, and returns the others by their build's ID.
func (s *Service) collectJobs(ctx context.Context, queue []unfinished) (map[string]*batchv1.Job, error) {
	var all []batchv1.Job
	for _, namespace := range s.jobNamespaces() {
		options := metav1.ListOptions{LabelSelector: s.jobSelector(namespace)}
		list, err := s.Cluster.BatchV1().Jobs(namespace).List(ctx, options)
		if err != nil {
			return nil, fmt.Errorf("listing builds' Jobs: %w", err)
		}
		all = append(all, list.Items...)
	}
	jobs := map[string]*batchv1.Job{}
	var errs []error
	for i := range all {
		job := &all[i]
		id := job.Labels[apis.LabelBuild]
		if slices.ContainsFunc(queue, func(build unfinished) bool { return build.ID == id && !build.OnTrial }) {
			jobs[id] = job
			continue
		}
		options := metav1.DeleteOptions{PropagationPolicy: new(metav1.DeletePropagationBackground)}
		err := s.Cluster.BatchV1().Jobs(job.Namespace).Delete(ctx, job.Name, options)
		errs = append(errs, client.IgnoreNotFound(err))
	}
	return jobs, errors.Join(errs...)
}

// advance takes one build one step on. If it creates a Job, it adds that to jobs.
func (s *Service) advance(ctx context.Context, build unfinished, jobs map[string]*batchv1.Job) error {
	job := jobs[build.ID]
	_, inReach := s.namespaceOf(build.Build)
	switch {
	case build.StartedAt.IsZero():
		return s.fail(ctx, build, failure("it was never started"))
	case build.OnTrial:
		s.trials.start(ctx, build, s.try)
		return nil
	case job != nil && build.Status == apis.BuildWaiting:
		return s.markRunning(ctx, build, job)
	case job != nil:
		return s.follow(ctx, build, job)
	case build.Status == apis.BuildRunning && !inReach:
		// The value build.namespace has changed, so the build starts over in the new one.
		return s.setStatus(ctx, build, apis.BuildWaiting, "")
	case build.Status == apis.BuildRunning:
		return s.fail(ctx, build, failure("its Job was deleted"))
	case len(jobs) < s.MaxConcurrent:
		job = s.newJob(build)
		// It counts even if the create fails, since the Job may exist all the same.
		jobs[build.ID] = job
		return s.createJob(ctx, build, job)
	}
	return nil
}

func (s *Service) createJob(ctx context.Context, build unfinished, job *batchv1.Job) error {
	if err := s.addFence(&job.Spec.Template.Spec); err != nil {
		return err
	}
	_, err := s.Cluster.BatchV1().Jobs(job.Namespace).Create(ctx, job, metav1.CreateOptions{})
	if err == nil || mayPass(err) || apierrors.IsAlreadyExists(err) {
		return err
	}
	return s.fail(ctx, build, failure("its Job was refused: "+err.Error()))
}

// mayPass reports whether a write is worth another try. An upgrade that changes build.namespace takes a right away from
// the leader, and the next leader will not need it.
func mayPass(err error) bool {
	return kube.IsTransient(err) || apierrors.IsForbidden(err) && strings.Contains(err.Error(), "cannot create resource")
}

// markRunning gives a new Job its plan, and records where it runs.
func (s *Service) markRunning(ctx context.Context, build unfinished, job *batchv1.Job) error {
	err := s.copyPlan(ctx, job)
	if err == nil {
		return s.setStatus(ctx, build, apis.BuildRunning, job.Namespace)
	}
	if mayPass(err) {
		return err
	}
	return s.fail(ctx, build, failure(err.Error()))
}

func (s *Service) setStatus(ctx context.Context, build unfinished, status, namespace string) error {
	return s.update(ctx, build, func(_ *apis.TeamTemplate, latest *apis.Build) error {
		latest.Status = status
		latest.Namespace = namespace
		return nil
	})
}

// follow finishes a running build once its Job has ended.
func (s *Service) follow(ctx context.Context, build unfinished, job *batchv1.Job) error {
	pod, err := s.pod(ctx, job.Namespace, build.ID)
	if err != nil {
		return err
	}
	result := outcome(job, pod, s.Timeout, time.Now())
	if result == nil && pod != nil {
		return s.syncNetwork(ctx, pod)
	}
	if result == nil {
		return nil
	}
	// The log is saved before the build shows as ended, because its Job is deleted after that.
	if err := s.saveLog(ctx, build, pod); kube.IsTransient(err) {
		return fmt.Errorf("saving the log of build %s: %w", build.ID, err)
	}
	if result.Image == "" {
		return s.fail(ctx, build, result)
	}
	err = s.beginTrial(ctx, build, result)
	if isOverQuota(err) {
		return s.fail(ctx, build, &apis.BuildResult{Step: stepFinalize, Error: err.Error()})
	}
	return err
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
