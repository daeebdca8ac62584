package templates

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/events"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/dryrun"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
	"helm-sandbox/internal/server/trial"
)

// Loaded is one revision of the configuration.
type Loaded struct {
	*engine.Engine
	Revision string
	Data     map[string]string

	// findings may hold errors, of rules that do not keep a stored configuration from loading.
	findings finding.List
}

// Store holds the revision in force. A broken edit changes nothing: the last good data is copied to a second
// ConfigMap, from which any replica can start.
type Store struct {
	Client          kubernetes.Interface
	Events          events.EventRecorder
	Namespace, Name string
	Options         engine.Options
	// Trials keeps a configuration from taking the memory of the server.
	Trials trial.Runner
	// CreateDryRun lets the cluster judge a template before it is saved.
	CreateDryRun dryrun.CreateFunc
	// Seed is written if the first start finds no configuration. It is nil if Helm owns the ConfigMap.
	Seed map[string]string
	// Changed has room for one signal, that another revision has come into force.
	Changed chan struct{}

	current atomic.Pointer[Loaded]
	// lastChecked is the latest data that compiled, so that admission and loading check it once.
	lastChecked atomic.Pointer[Loaded]
	// lastRead is the ConfigMap as it was last read.
	lastRead atomic.Pointer[corev1.ConfigMap]
	// lastRejected is the revision whose rejection was last logged. Only sync uses it.
	lastRejected string
}

// rejection is a revision that was not loaded, and why. It is the zero value if the latest is in force.
type rejection struct {
	revision string
	findings finding.List
}

// revisionMissing is the rejected revision of a ConfigMap that has been deleted.
const revisionMissing = "missing"

// Current returns the revision in force, or nil before the first has loaded.
func (s *Store) Current() *Loaded { return s.current.Load() }

// Ready is a readiness check.
func (s *Store) Ready(*http.Request) error {
	if s.Current() == nil {
		return errors.New("no configuration has loaded")
	}
	return nil
}

// Check lints data that is about to be saved, first in a child process. The result is nil if it has errors.
func (s *Store) Check(ctx context.Context, data map[string]string) (*Loaded, finding.List) {
	loaded, findings := s.check(ctx, data, s.Trials.LoadPosted)
	if findings.Failed() {
		return nil, findings
	}
	return loaded, findings
}

// loader is one of package trial's ways to load a configuration.
type loader func(context.Context, map[string]string, engine.Options) (*engine.Engine, finding.List)

// check also returns data whose only errors are of rules that an earlier release lacked.
func (s *Store) check(ctx context.Context, data map[string]string, load loader) (*Loaded, finding.List) {
	revision := config.Revision(data)
	if last := s.lastChecked.Load(); last != nil && last.Revision == revision {
		return last, last.findings
	}
	compiled, findings := load(ctx, data, s.Options)
	if compiled == nil {
		// A refusal is not remembered: it may be a time limit that a busy moment tripped.
		return nil, findings
	}
	loaded := &Loaded{Engine: compiled, Revision: revision, Data: data, findings: findings}
	s.lastChecked.Store(loaded)
	return loaded, findings
}

// Loop returns the runnable that follows the ConfigMap.
func (s *Store) Loop() *kube.Loop {
	return &kube.Loop{
		Name: "config",
		Sources: []kube.Source{{
			Client:    s.Client.CoreV1().RESTClient(),
			Resource:  "configmaps",
			Type:      &corev1.ConfigMap{},
			Namespace: s.Namespace,
			Name:      s.Name,
		}},
		Sync: func(ctx context.Context) (time.Duration, error) { return time.Minute, s.sync(ctx) },
	}
}

// sync puts the ConfigMap in force, or else the last good copy of it.
func (s *Store) sync(ctx context.Context) error {
	started := time.Now()
	// The copy is read first, so that a write of it conflicts if another replica has seen later data.
	lastGood, err := s.get(ctx, apis.LastGoodConfigName(s.Name))
	if err != nil {
		return err
	}
	live, err := s.getOrSeed(ctx, lastGood)
	if err != nil {
		return err
	}
	s.lastRead.Store(live)
	loaded, rejected := s.load(ctx, live, lastGood)
	if ctx.Err() != nil {
		return ctx.Err() // A load that was cut short says nothing about the data.
	}
	if loaded == nil {
		loaded = s.loadLastGood(ctx, lastGood)
	}
	s.use(ctx, loaded, started)
	s.logRejection(ctx, rejected, started)
	return s.report(ctx, lastGood, live, rejected)
}

// getOrSeed returns the ConfigMap. If the server starts and finds none, it writes the last good copy or the seed.
func (s *Store) getOrSeed(ctx context.Context, lastGood *corev1.ConfigMap) (*corev1.ConfigMap, error) {
	live, err := s.get(ctx, s.Name)
	if err != nil {
		return nil, err
	}
	if len(live.Data) > 0 || s.Current() != nil || s.Seed == nil {
		return live, nil
	}
	live.Data = s.Seed
	if lastGood.Annotations[apis.AnnotationRevision] != "" {
		live.Data = lastGood.Data
	}
	return s.put(ctx, live)
}

func (s *Store) load(ctx context.Context, live, lastGood *corev1.ConfigMap) (*Loaded, rejection) {
	if live.UID == "" {
		missing := finding.Errorf("missing", "ConfigMap %s/%s is missing", s.Namespace, s.Name).
			Hintf("restore it with 'helm sandbox push' or 'helm upgrade'")
		return nil, rejection{revision: revisionMissing, findings: missing.List()}
	}
	revision := config.Revision(live.Data)
	if current := s.Current(); current != nil && current.Revision == revision {
		return current, rejection{}
	}
	// The webhook may have been down, so only data that a replica has already loaded can do without a trial.
	load := s.Trials.Load
	if lastGood.Annotations[apis.AnnotationRevision] == revision {
		load = trial.LoadTrusted
	}
	loaded, findings := s.check(ctx, live.Data, load)
	if loaded == nil {
		return nil, rejection{revision: revision, findings: findings.Only(finding.Error)}
	}
	return loaded, rejection{}
}

// loadLastGood returns nil if there is no copy, or if the copy is in force already.
func (s *Store) loadLastGood(ctx context.Context, lastGood *corev1.ConfigMap) *Loaded {
	revision := lastGood.Annotations[apis.AnnotationRevision]
	current := s.Current()
	if revision == "" || (current != nil && current.Revision == revision) {
		return nil
	}
	loaded, _ := s.check(ctx, lastGood.Data, trial.LoadTrusted) // The findings that matter are the live ConfigMap's.
	return loaded
}

func (s *Store) use(ctx context.Context, loaded *Loaded, started time.Time) {
	if loaded == nil || loaded == s.Current() {
		return
	}
	s.current.Store(loaded)
	audit.Log(ctx, audit.Entry{
		Action:  audit.LoadConfig,
		Object:  s.Namespace + "/" + s.Name,
		Detail:  fmt.Sprintf("revision %s, templates: %d", loaded.Revision, len(loaded.Catalog().Entries)),
		Started: started,
	})
	metrics.ConfigInfo.Reset()
	metrics.ConfigInfo.WithLabelValues(loaded.Revision).Set(1)
	signal(s.Changed)
}
