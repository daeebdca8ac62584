package templates

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/util/retry"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/kube"
)

// ErrExists is the error for a name that is taken.
var ErrExists = errors.New("exists")

var legalName = regexp.MustCompile(`^[a-z0-9]([-_.a-z0-9]{0,61}[a-z0-9])?$`)

// conflictBackoff has more steps than client-go's default, because all builds of a template write one ConfigMap.
var conflictBackoff = wait.Backoff{Duration: 10 * time.Millisecond, Factor: 1.5, Jitter: 1, Steps: 12}

// Create stores a team's new template.
func (l *Library) Create(ctx context.Context, record apis.TeamTemplate) (*Template, error) {
	if !legalName.MatchString(record.Name) {
		return nil, finding.Errorf("name-label", "%s is not a legal name for a template", finding.Quote(record.Name)).
			Hintf("use up to 63 lower-case letters, digits and hyphens").List().Err()
	}
	if l.Shared(record.Name) != nil {
		return nil, fmt.Errorf("a shared template for %q %w; choose another name", record.Name, ErrExists)
	}
	record.Version = recordVersion
	record.GetsDaemon = true
	record.CreatedAt = time.Now().UTC()
	t, err := l.save(ctx, write{cm: &corev1.ConfigMap{}, record: &record})
	// A name that is taken is the better answer, since more quota would not help.
	_, isOverQuota := errors.AsType[*team.QuotaError](err)
	if apierrors.IsAlreadyExists(err) || (isOverQuota && l.watched.get(objectName(record.Team, record.Name)) != nil) {
		return nil, fmt.Errorf("template %q %w; update it, or choose another name", record.Name, ErrExists)
	}
	return t, err
}

// Change edits a team's template in place.
type Change = func(*apis.TeamTemplate) error

// Update changes a team's template. After a concurrent write, change is called again on the new record.
func (l *Library) Update(ctx context.Context, team, name string, change Change) (*Template, error) {
	return l.UpdateAfter(ctx, team, name, change, nil)
}

// UpdateAfter is Update for a change that needs something stored beside the template. It calls first just before the
// write, so a change that is refused leaves nothing behind.
func (l *Library) UpdateAfter(
	ctx context.Context, team, name string, change Change, first func() error,
) (*Template, error) {
	var updated *Template
	err := retry.RetryOnConflict(conflictBackoff, func() error {
		cm, err := l.read(ctx, team, name)
		if err != nil {
			return err
		}
		// The record is decoded afresh, because the informer's must not change.
		record, err := readRecord(cm)
		if err != nil {
			return err
		}
		if err := change(record); err != nil {
			return err
		}
		updated, err = l.save(ctx, write{cm: cm, before: l.storedOf(cm), record: record, first: first})
		return err
	})
	return updated, err
}

// write is a record that is to be stored.
type write struct {
	cm *corev1.ConfigMap
	// before is nil for a new template.
	before *stored
	record *apis.TeamTemplate
	// first may be nil.
	first func() error
}

// growth returns what a write adds to its team's use.
func (w write) growth() team.Amounts {
	if w.before == nil {
		return useOf(w.record)
	}
	return useOf(w.record).GrowthFrom(w.before.use)
}

// save checks a record, offline and then in the cluster, and stores it.
func (l *Library) save(ctx context.Context, w write) (*Template, error) {
	record := w.record
	// An unchanged entry is not checked again, so that a later rule keeps nobody from making it private.
	if record.Entry != nil && (w.before == nil || !bytes.Equal(record.Entry, w.before.record.Entry)) {
		record.GetsDaemon = true
		if err := l.Check(ctx, record); err != nil {
			return nil, err
		}
	}
	record.UpdatedAt = time.Now().UTC()
	writeRecord(w.cm, record)
	if len(w.cm.Data[apis.KeyTeamTemplate]) > finding.MaxConfigMapSize {
		limit := finding.FormatSize(finding.MaxConfigMapSize)
		return nil, finding.Errorf(finding.RuleLimit, "the template is larger than a ConfigMap's limit of %s", limit).
			Hintf("make it smaller").List().Err()
	}
	release, err := l.ledger.Reserve(ctx, record.Team, writeKey(record), w.growth())
	if err != nil {
		return nil, err
	}
	warnings, err := l.clearToWrite(ctx, w)
	if err != nil {
		release()
		return nil, err
	}
	cm, err := createOrUpdate(ctx, l.configMaps(), w.cm)
	if err != nil {
		// A write that got no verdict may have been stored, so its reservation is left to run out.
		if !kube.IsTransient(err) && ctx.Err() == nil {
			release()
		}
		return nil, fmt.Errorf("storing template %q: %w", record.Name, err)
	}
	saved, err := l.open(l.Store.Current(), l.storedOf(cm))
	if err != nil {
		return nil, err
	}
	saved.Warnings = warnings
	l.awaitSnapshot(ctx, record.Team, record.Name, func(p *prepared) bool {
		return p != nil && p.object.isAtLeast(cm.ResourceVersion)
	})
	return saved, nil
}

// clearToWrite takes the last steps before a write, and returns the warnings of its dry run.
func (l *Library) clearToWrite(ctx context.Context, w write) (finding.List, error) {
	findings := l.dryRun(ctx, w.before, w.record)
	if findings.Failed() {
		return nil, findings.Err()
	}
	if w.first == nil {
		return findings, nil
	}
	return findings, w.first()
}

// awaitSnapshot waits a moment for the snapshot to show a write, so that this replica's next answers agree with it.
func (l *Library) awaitSnapshot(ctx context.Context, team, name string, isShown func(*prepared) bool) {
	const interval, timeout = 2 * time.Millisecond, time.Second
	// The write has succeeded, whether or not the wait does.
	_ = wait.PollUntilContextTimeout(ctx, interval, timeout, true, func(context.Context) (bool, error) {
		return isShown(l.snapshot.Load().prepared(team, name)), nil
	})
}

// Check lints a record's entry, and checks that its pools fit beside its team's others.
func (l *Library) Check(ctx context.Context, record *apis.TeamTemplate) error {
	base := l.Store.Current()
	// This engine is thrown away, so even what it works out once may stop with the caller.
	compiled, err := origin{base: &Loaded{Engine: base.WithContext(ctx)}, record: record}.compile()
	if err != nil {
		return err
	}
	if err := compiled.Lint().Err(); err != nil {
		return err
	}
	return l.checkPoolSize(ctx, record, base.MaxPoolSize())
}

func (l *Library) checkPoolSize(ctx context.Context, record *apis.TeamTemplate, limit int) error {
	members := poolOf(record).Capacity()
	if members == 0 {
		return nil
	}
	others, err := l.latestOf(ctx, record.Team)
	if err != nil {
		return err
	}
	for _, other := range others {
		if other.record.Name != record.Name {
			members += int(other.use[team.PoolMembers])
		}
	}
	if members <= limit {
		return nil
	}
	const message = "the team's pools would hold %d, above policy.maxPoolSize, %d"
	return finding.Errorf("max-pool-size", message, members, limit).
		Hintf("make this pool or another smaller").List().Err()
}

// Delete removes a team's template, and with it its pools. Running sandboxes stay.
func (l *Library) Delete(ctx context.Context, team, name string) error {
	err := l.configMaps().Delete(ctx, objectName(team, name), metav1.DeleteOptions{})
	if apierrors.IsNotFound(err) {
		return notFound(name)
	}
	if err != nil {
		return err
	}
	l.awaitSnapshot(ctx, team, name, func(p *prepared) bool { return p == nil })
	return nil
}
