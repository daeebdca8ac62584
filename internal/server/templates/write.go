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

// ErrExists is the answer for a name that is taken.
var ErrExists = errors.New("exists")

var legalName = regexp.MustCompile(`^[a-z0-9]([-_.a-z0-9]{0,61}[a-z0-9])?$`)

// Create stores a team's new template.
func (l *Library) Create(ctx context.Context, r apis.TeamTemplate) (*Template, error) {
	if !legalName.MatchString(r.Name) {
		return nil, finding.Errorf("name-label", "%s is not a legal name for a template", finding.Quote(r.Name)).
			Hintf("use up to 63 lower-case letters, digits and hyphens").List().Err()
	}
	if l.Shared(r.Name) != nil {
		return nil, fmt.Errorf("a shared template for %q %w; choose another name", r.Name, ErrExists)
	}
	r.Version, r.CreatedAt = 1, time.Now().UTC()
	t, err := l.save(ctx, &r, nil, &corev1.ConfigMap{})
	if apierrors.IsAlreadyExists(err) {
		return nil, fmt.Errorf("template %q %w; update it, or choose another name", r.Name, ErrExists)
	}
	return t, err
}

// Update changes a team's template. After a concurrent write, change is called again on the new record.
func (l *Library) Update(ctx context.Context, team, name string, change func(*apis.TeamTemplate) error) (t *Template, err error) {
	err = retry.RetryOnConflict(wait.Backoff{Duration: 10 * time.Millisecond, Factor: 1.5, Jitter: 1, Steps: 12}, func() error {
		if t, err = l.Own(ctx, team, name); err != nil {
			return err
		}
		// The template's own record may be the shelf's.
		r, err := readRecord(t.object)
		if err == nil {
			err = change(r)
		}
		if err == nil {
			t, err = l.save(ctx, r, t.Record.Entry, t.object.DeepCopy())
		}
		return err
	})
	return t, err
}

func (l *Library) save(ctx context.Context, r *apis.TeamTemplate, entryBefore []byte, cm *corev1.ConfigMap) (t *Template, err error) {
	// An entry that stands is not judged again, so that a later rule keeps nobody from making it private.
	if !bytes.Equal(r.Entry, entryBefore) {
		if err := l.Check(ctx, r); err != nil {
			return nil, err
		}
	}
	r.UpdatedAt = time.Now().UTC()
	if writeRecord(cm, r); len(cm.Data[apis.KeyTeamTemplate]) > finding.MaxConfigMapSize {
		return nil, finding.Errorf(finding.RuleLimit, "the template is larger than a ConfigMap's limit of %s", finding.FormatSize(finding.MaxConfigMapSize)).Hintf("make it smaller").List().Err()
	}
	if cm.UID == "" {
		cm, err = l.client().Create(ctx, cm, metav1.CreateOptions{})
	} else {
		cm, err = l.client().Update(ctx, cm, metav1.UpdateOptions{})
	}
	if err != nil {
		return nil, fmt.Errorf("storing template %q: %w", r.Name, err)
	}
	return l.open(l.Store.Current(), cm)
}

// Check lints a record's entry, and weighs its pools with the rest of its team's.
func (l *Library) Check(ctx context.Context, r *apis.TeamTemplate) error {
	t := &Template{Record: r, base: l.Store.Current()}
	if err := t.compile(r.Entry); err != nil {
		return err
	}
	if findings := t.Engine.Lint(); findings.Failed() {
		return findings.Err()
	}
	idle := t.Entry.Pool.Capacity()
	if idle == 0 {
		return nil
	}
	others, err := l.list(ctx, apis.LabelTeamTemplate+"="+manifest.LabelValue(r.Team))
	for _, other := range others {
		if other.Record.Team == r.Team && other.Name() != r.Name && other.Entry != nil {
			idle += other.Entry.Pool.Capacity()
		}
	}
	if most := t.base.MaxPoolSize(); idle > most {
		return finding.Errorf("max-pool-size", "the team's pools would hold %d, above policy.maxPoolSize, %d", idle, most).
			Hintf("make this pool or another smaller").List().Err()
	}
	return err
}

// Delete removes a team's template, and with it its pools. Running sandboxes stay.
func (l *Library) Delete(ctx context.Context, team, name string) error {
	err := l.client().Delete(ctx, objectName(team, name), metav1.DeleteOptions{})
	if apierrors.IsNotFound(err) {
		return notFound(name)
	}
	return err
}
