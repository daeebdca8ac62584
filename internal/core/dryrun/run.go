package dryrun

import (
	"context"
	"fmt"
	"path"
	"time"

	"golang.org/x/sync/errgroup"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// The rules of this package's findings.
const (
	// RuleRefused is the error for an object that the cluster would refuse.
	RuleRefused = "cluster-refused"
	// RuleUnchecked is the warning for an object on which the cluster gave no verdict.
	RuleUnchecked = "cluster-unchecked"
)

// maxInFlight bounds the requests that one run has open.
const maxInFlight = 8

// Resource is a kind of object that a trial creates.
type Resource struct {
	// Noun is what a message calls one object.
	Noun string

	prefix string
	plural string
}

// The resources.
var (
	ReplicaSets  = Resource{Noun: "ReplicaSet", prefix: "/apis/apps/v1", plural: "replicasets"}
	Pods         = Resource{Noun: "pod", prefix: "/api/v1", plural: "pods"}
	VolumeClaims = Resource{Noun: "volume claim", prefix: "/api/v1", plural: "persistentvolumeclaims"}
)

// CreateFunc posts an object's JSON to a path of the API server, with dryRun=All. It returns client-go's error as it
// is. Run calls it from several goroutines.
type CreateFunc func(ctx context.Context, path string, body []byte) error

// Run tries each trial in the cluster. Whatever has no answer within the timeout is reported as unchecked.
func Run(ctx context.Context, create CreateFunc, trials []Trial, timeout time.Duration) finding.List {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	outcomes := make([]outcome, len(trials))
	var group errgroup.Group
	group.SetLimit(maxInFlight)
	for i, trial := range trials {
		group.Go(func() error {
			outcomes[i] = trial.run(ctx, create)
			return nil
		})
	}
	_ = group.Wait() // No job returns an error.
	return append(distinctRefusals(outcomes), distinctObstacles(outcomes)...).Sorted()
}

// outcome is what came of one trial.
type outcome struct {
	trial     Trial
	refusals  []refusal
	obstacles []obstacle
}

// run stops at the first refusal, since a pod would repeat the mistakes of its ReplicaSet.
func (t Trial) run(ctx context.Context, create CreateFunc) outcome {
	result := outcome{trial: t}
	for _, o := range t.objects() {
		err := o.create(ctx, create)
		if isAccepted(err) {
			continue
		}
		if found, isObstacle := t.obstacleIn(err); isObstacle {
			result.obstacles = append(result.obstacles, found)
			continue
		}
		result.refusals = t.refusalsIn(err, o)
		break
	}
	return result
}

func (o object) create(ctx context.Context, create CreateFunc) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	namespace := manifest.Text(o.body, "metadata", "namespace")
	return create(ctx, path.Join(o.resource.prefix, "namespaces", namespace, o.resource.plural), manifest.JSON(o.body))
}

// distinctRefusals reports a mistake once, although every template and every pool may run into it.
func distinctRefusals(outcomes []outcome) finding.List {
	var findings finding.List
	seen := map[refusal]bool{}
	for _, result := range outcomes {
		for _, r := range result.refusals {
			if !seen[r] {
				seen[r] = true
				findings = append(findings, r.finding(result.trial))
			}
		}
	}
	return findings
}

// distinctObstacles gives one warning for each kind of obstacle, at the first template that met it.
func distinctObstacles(outcomes []outcome) finding.List {
	type tally struct {
		first     Trial
		detail    string
		templates map[string]bool
	}
	tallies := map[obstacleKind]tally{}
	for _, result := range outcomes {
		for _, o := range result.obstacles {
			if _, seen := tallies[o.kind]; !seen {
				tallies[o.kind] = tally{first: result.trial, detail: o.detail, templates: map[string]bool{}}
			}
			tallies[o.kind].templates[result.trial.Template] = true
		}
	}
	var findings finding.List
	for kind, t := range tallies {
		subject := fmt.Sprintf("template %q", t.first.Template)
		if others := len(t.templates) - 1; others > 0 {
			subject += fmt.Sprintf(" and %d more", others)
		}
		f := finding.Warnf(RuleUnchecked, "the cluster did not check %s, because %s: %s", subject, kind.cause, t.detail).
			At(t.first.entry.Locate(nil)).
			Hintf("%s", kind.hint)
		findings = append(findings, f.List().About(t.first.Template)...)
	}
	return findings
}
