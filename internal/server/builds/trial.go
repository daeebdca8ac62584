package builds

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/templates"
)

// A build is on trial from when its image exists until a sandbox of it has started, or has failed to.

const (
	maxTrialsOfTeam = 4
	// retryDelay follows a trial that came to no verdict.
	retryDelay = 2 * time.Second
	// quotaPatience is how long a trial waits for room in its team's quota.
	quotaPatience = 5 * time.Minute
	// maxOutputBytes leaves room for the cause in a build's reason.
	maxOutputBytes = 700

	// startPatience is how long the start of a build without steps waits for its trial. Clients leave after a minute.
	startPatience     = 25 * time.Second
	startPollInterval = 25 * time.Millisecond
)

// trials are those that this leader runs. A new leader starts them again.
type trials struct {
	mu      sync.Mutex
	running map[string]trial
}

type trial struct {
	team   string
	cancel context.CancelFunc
	// isOver keeps a trial from running twice while the library still shows its build as on trial.
	isOver bool
}

// start tries a build in the background, unless that is under way or its team has no turn.
func (all *trials) start(ctx context.Context, build unfinished, try func(context.Context, unfinished)) {
	all.mu.Lock()
	defer all.mu.Unlock()
	team := build.template.Record.Team
	ofTeam := 0
	for _, other := range all.running {
		if other.team == team && !other.isOver {
			ofTeam++
		}
	}
	if _, isKnown := all.running[build.ID]; isKnown || ofTeam >= maxTrialsOfTeam {
		return
	}
	if all.running == nil {
		all.running = map[string]trial{}
	}
	ctx, cancel := context.WithCancel(ctx)
	all.running[build.ID] = trial{team: team, cancel: cancel}
	go func() {
		try(ctx, build)
		all.mu.Lock()
		defer all.mu.Unlock()
		if ended, isKnown := all.running[build.ID]; isKnown {
			ended.isOver = true
			all.running[build.ID] = ended
		}
	}()
}

// keepOnly ends the trials of the builds that have left the queue.
func (all *trials) keepOnly(queue []unfinished) {
	all.mu.Lock()
	defer all.mu.Unlock()
	for id, one := range all.running {
		if !slices.ContainsFunc(queue, func(build unfinished) bool { return build.ID == id }) {
			// One that has just ended its build is still logging that.
			time.AfterFunc(retryDelay, one.cancel)
			delete(all.running, id)
		}
	}
}

// try returns once the build has ended, or the context has.
func (s *Service) try(ctx context.Context, build unfinished) {
	started := time.Now()
	// It ends with an error only if the context does.
	_ = wait.PollUntilContextCancel(ctx, retryDelay, true, func(ctx context.Context) (bool, error) {
		err := s.tryOnce(ctx, build, time.Since(started) > quotaPatience)
		if err != nil && ctx.Err() == nil && !isOverQuota(err) {
			logr.FromContextOrDiscard(ctx).Error(err, "will try the build again", "build", build.ID)
		}
		return err == nil, nil
	})
}

func (s *Service) tryOnce(ctx context.Context, build unfinished, isLastTry bool) error {
	caller := auth.Caller{User: build.User, Team: build.template.Record.Team}
	size, err := s.Sandboxes.Try(ctx, caller, build.template.Name(), build.ID, build.DiskSizeMB == 0)
	failedStart, hasFailed := errors.AsType[*sandboxes.StartError](err)
	_, isRefused := errors.AsType[*finding.Refusal](err)
	switch {
	case err == nil:
		return s.succeed(ctx, build, size, "")
	case ctx.Err() != nil:
		return ctx.Err()
	case hasFailed:
		return s.fail(ctx, build, &apis.BuildResult{Step: stepFinalize, Error: describeFailedStart(failedStart)})
	case isRefused:
		// The rules may demand something that only a real request has. A template that is itself at fault is not saved.
		return s.succeed(ctx, build, 0, "No sandbox was tried, because a plain request is refused: "+err.Error())
	case isLastTry:
		return s.fail(ctx, build, &apis.BuildResult{Step: stepFinalize, Error: "no sandbox could be tried: " + err.Error()})
	}
	return err
}

func describeFailedStart(failure *sandboxes.StartError) string {
	const maxCauseBytes = 200
	cause := failure.Cause.Error()
	message := "a sandbox of the template did not start: " + cause[:min(len(cause), maxCauseBytes)]
	output := strings.TrimSpace(failure.Output)
	if output == "" {
		return message
	}
	return fmt.Sprintf("%s. Its last output was:\n%s", message, output[max(0, len(output)-maxOutputBytes):])
}

// AwaitTrial waits a while for a build that has no steps, since callers start a sandbox of one without asking its
// status.
func (s *Service) AwaitTrial(ctx context.Context, team, name, id string) {
	// The caller learns the rest from the build's status.
	_ = wait.PollUntilContextTimeout(ctx, startPollInterval, startPatience, true, func(context.Context) (bool, error) {
		return !slices.ContainsFunc(s.Library.Teams(), func(t *templates.Listing) bool {
			if t.Record.Team != team || t.Name() != name {
				return false
			}
			build, err := templates.FindBuild(t.Record, id)
			return err == nil && !build.Done()
		}), nil
	})
}
