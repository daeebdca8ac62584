package templates

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/events"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
)

// Loaded is one revision of the configuration.
type Loaded struct {
	*engine.Engine
	Revision string
	Data     map[string]string
}

// Store holds the revision in force. A broken edit changes nothing: the last good data is copied to a second
// ConfigMap, from which any replica can start.
type Store struct {
	Client          kubernetes.Interface
	Events          events.EventRecorder
	Namespace, Name string
	Options         engine.Options
	// Seed is written if the first start finds no configuration. It is nil if Helm owns the ConfigMap.
	Seed map[string]string
	// Changed has room for one signal, that another revision has come into force.
	Changed chan struct{}

	current atomic.Pointer[Loaded]
	// checked is the latest data that was linted, so that admission and loading do that once.
	checked atomic.Pointer[verdict]
	// seen is the ConfigMap as last read.
	seen atomic.Pointer[corev1.ConfigMap]
}

type verdict struct {
	revision string
	loaded   *Loaded
	findings finding.List
}

// Current returns the revision in force, or nil before the first has loaded.
func (s *Store) Current() *Loaded { return s.current.Load() }

// Ready is a readiness check.
func (s *Store) Ready(*http.Request) error {
	if s.Current() == nil {
		return errors.New("no configuration has loaded")
	}
	return nil
}

// Check lints a ConfigMap's data. The result is nil if it has errors.
func (s *Store) Check(ctx context.Context, data map[string]string) (*Loaded, finding.List) {
	v := &verdict{revision: config.Revision(data)}
	if last := s.checked.Load(); last != nil && last.revision == v.revision {
		return last.loaded, last.findings
	}
	c, findings := config.FromData(data)
	e, problems := engine.Load(ctx, c, s.Options)
	if v.findings = append(findings, problems...); !v.findings.Failed() {
		v.loaded = &Loaded{Engine: e, Revision: v.revision, Data: data}
		// A refusal is not remembered: it may be a time limit that a busy moment tripped.
		s.checked.Store(v)
	}
	return v.loaded, v.findings
}

// Loop returns the runnable that follows the ConfigMap.
func (s *Store) Loop() *kube.Loop {
	return &kube.Loop{
		Name:    "config",
		Sources: []kube.Source{{Client: s.Client.CoreV1().RESTClient(), Resource: "configmaps", Type: &corev1.ConfigMap{}, Namespace: s.Namespace, Name: s.Name}},
		Sync:    func(ctx context.Context) (time.Duration, error) { return time.Minute, s.sync(ctx) },
	}
}

func (s *Store) sync(ctx context.Context) error {
	// The status is read first: a write of it then conflicts if another replica has seen later data.
	status, err := s.get(ctx, apis.LastGoodConfigName(s.Name))
	if err != nil {
		return err
	}
	live, err := s.get(ctx, s.Name)
	if err != nil {
		return err
	}
	recorded := status.Annotations[apis.AnnotationRevision]
	if len(live.Data) == 0 && s.Current() == nil && s.Seed != nil {
		if live.Data = s.Seed; recorded != "" {
			live.Data = status.Data
		}
		if live, err = s.put(ctx, live); err != nil {
			return err
		}
	}
	s.seen.Store(live)
	loaded, rejected, findings := s.load(ctx, live)
	if loaded == nil && recorded != "" && (s.Current() == nil || s.Current().Revision != recorded) {
		loaded, _ = s.Check(ctx, status.Data)
	}
	s.use(ctx, loaded)
	return s.report(ctx, status, live, rejected, findings)
}

// missing is the rejected revision of a ConfigMap that has been deleted.
const missing = "missing"

func (s *Store) load(ctx context.Context, live *corev1.ConfigMap) (loaded *Loaded, rejected string, findings finding.List) {
	if live.UID == "" {
		return nil, missing, finding.Errorf("missing", "ConfigMap %s/%s is missing", s.Namespace, s.Name).
			Hintf("restore it with 'helm sandbox push' or 'helm upgrade'").List()
	}
	if current := s.Current(); current != nil && current.Revision == config.Revision(live.Data) {
		return current, "", nil
	}
	if loaded, findings = s.Check(ctx, live.Data); loaded == nil {
		return nil, config.Revision(live.Data), findings.Only(finding.Error)
	}
	return loaded, "", nil
}

func (s *Store) use(ctx context.Context, loaded *Loaded) {
	if loaded == nil || s.current.Swap(loaded) == loaded {
		return
	}
	logr.FromContextOrDiscard(ctx).Info("loaded", "revision", loaded.Revision, "templates", len(loaded.Catalog().Entries))
	metrics.ConfigInfo.Reset()
	metrics.ConfigInfo.WithLabelValues(loaded.Revision).Set(1)
	select {
	case s.Changed <- struct{}{}:
	default:
	}
}
