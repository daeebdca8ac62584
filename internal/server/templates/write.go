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
	"helm-sandbox/internal/core/manifest"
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
	t, err := l.save(ctx, nil, &record)
	if apierrors.IsAlreadyExists(err) {
		return nil, fmt.Errorf("template %q %w; update it, or choose another name", record.Name, ErrExists)
	}
	return t, err
}

// Change edits a team's template in place.
type Change = func(*apis.TeamTemplate) error

// Update changes a team's template. After a concurrent write, change is called again on the new record.
func (l *Library) Update(ctx context.Context, team, name string, change Change) (*Template, error) {
	var updated *Template
	err := retry.RetryOnConflict(conflictBackoff, func() (err error) {
		updated, err = l.updateOnce(ctx, team, name, change)
		return err
	})
	return updated, err
}

func (l *Library) updateOnce(ctx context.Context, team, name string, change Change) (*Template, error) {
	current, err := l.Own(ctx, team, name)
	if err != nil {
		return nil, err
	}
	// The record is read again, because current.Record may be the snapshot's, which must not change.
	record, err := readRecord(current.object)
	if err != nil {
		return nil, err
	}
	if err := change(record); err != nil {
		return nil, err
	}
	return l.save(ctx, current, record)
}

// save checks a record, offline and then in the cluster, and stores it. Before is nil for a new template.
func (l *Library) save(ctx context.Context, before *Template, record *apis.TeamTemplate) (*Template, error) {
	cm := &corev1.ConfigMap{}
	var entryBefore []byte
	if before != nil {
		cm = before.object.DeepCopy()
		entryBefore = before.Record.Entry
	}
	// An unchanged entry is not checked again, so that a later rule keeps nobody from making it private.
	if !bytes.Equal(record.Entry, entryBefore) {
		record.GetsDaemon = true
		if err := l.Check(ctx, record); err != nil {
			return nil, err
		}
	}
	record.UpdatedAt = time.Now().UTC()
	writeRecord(cm, record)
	if len(cm.Data[apis.KeyTeamTemplate]) > finding.MaxConfigMapSize {
		limit := finding.FormatSize(finding.MaxConfigMapSize)
		return nil, finding.Errorf(finding.RuleLimit, "the template is larger than a ConfigMap's limit of %s", limit).
			Hintf("make it smaller").List().Err()
	}
	findings := l.dryRun(ctx, before, record)
	if findings.Failed() {
		return nil, findings.Err()
	}
	stored, err := createOrUpdate(ctx, l.configMaps(), cm)
	if err != nil {
		return nil, fmt.Errorf("storing template %q: %w", record.Name, err)
	}
	opened, err := l.open(l.Store.Current(), stored)
	if err != nil {
		return nil, err
	}
	saved := *opened // It may be the snapshot's, which must not change.
	saved.Warnings = findings
	return &saved, nil
}

// Check lints a record's entry, and checks that its pools fit beside its team's others.
func (l *Library) Check(ctx context.Context, record *apis.TeamTemplate) error {
	t := &Template{Record: record, base: l.Store.Current()}
	if err := t.compile(record.Entry); err != nil {
		return err
	}
	if err := t.Engine.Lint().Err(); err != nil {
		return err
	}
	return l.checkPoolSize(ctx, t)
}

func (l *Library) checkPoolSize(ctx context.Context, t *Template) error {
	members := t.Entry.Pool.Capacity()
	if members == 0 {
		return nil
	}
	others, err := l.list(ctx, apis.LabelTeamTemplate+"="+manifest.LabelValue(t.Record.Team))
	if err != nil {
		return err
	}
	for _, other := range others {
		if other.Record.Team == t.Record.Team && other.Name() != t.Name() && other.Entry != nil {
			members += other.Entry.Pool.Capacity()
		}
	}
	limit := t.base.MaxPoolSize()
	if members <= limit {
		return nil
	}
	return finding.Errorf("max-pool-size", "the team's pools would hold %d, above policy.maxPoolSize, %d", members, limit).
		Hintf("make this pool or another smaller").List().Err()
}

// Delete removes a team's template, and with it its pools. Running sandboxes stay.
func (l *Library) Delete(ctx context.Context, team, name string) error {
	err := l.configMaps().Delete(ctx, objectName(team, name), metav1.DeleteOptions{})
	if apierrors.IsNotFound(err) {
		return notFound(name)
	}
	return err
}
