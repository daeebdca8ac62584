package templates

import (
	"bytes"
	"context"
	"slices"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/dryrun"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

// A write waits this long for the cluster's verdicts, and then goes ahead with a warning.
const (
	configDryRunTimeout = 20 * time.Second
	teamDryRunTimeout   = 5 * time.Second
)

// DryRun asks the cluster whether it would run what an edit changes in the configuration in force.
func (s *Store) DryRun(ctx context.Context, edited *Loaded) finding.List {
	return dryrun.Run(ctx, s.CreateDryRun, dryrun.Changed(s.Current().Engine, edited.Engine), configDryRunTimeout)
}

// DryRun asks the cluster about a record that is to take the place of a template's later.
func (l *Library) DryRun(ctx context.Context, t *Template, record *apis.TeamTemplate) finding.List {
	return l.dryRun(ctx, t.object, record)
}

// dryRun asks the cluster whether it would run what a write adds to a team's template. Before is nil for a new one.
func (l *Library) dryRun(ctx context.Context, before *stored, record *apis.TeamTemplate) finding.List {
	oldRecord := &apis.TeamTemplate{}
	if before != nil {
		oldRecord = before.record
	}
	entries := newEntries(oldRecord, record)
	var old *engine.Engine
	if entries != nil && oldRecord.Entry != nil {
		// If the old entry does not compile, all of the new one is tried.
		old, _ = l.compiled.get(origin{base: l.Store.Current(), record: oldRecord})
	}
	var trials []dryrun.Trial
	for _, entry := range entries {
		next, findings := l.Store.Current().withRecord(record, entry)
		if next == nil {
			return findings
		}
		trials = append(trials, dryrun.Changed(old, next)...)
	}
	return dryrun.Run(ctx, l.Store.CreateDryRun, trials, teamDryRunTimeout)
}

// newEntries returns the entries that a write lets sandboxes be made from: the template's own if it has changed, and
// those of the builds that have become ready, which a tag or an ID can name.
func newEntries(before, after *apis.TeamTemplate) [][]byte {
	var entries [][]byte
	if after.Entry != nil && !bytes.Equal(after.Entry, before.Entry) {
		entries = append(entries, after.Entry)
	}
	for _, build := range after.Builds {
		wasReady := slices.ContainsFunc(before.Builds, func(old apis.Build) bool {
			return old.ID == build.ID && old.Status == apis.BuildReady
		})
		if build.Status == apis.BuildReady && !wasReady && !bytes.Equal(build.Entry, after.Entry) {
			entries = append(entries, build.Entry)
		}
	}
	return entries
}
