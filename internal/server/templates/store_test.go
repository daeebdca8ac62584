package templates

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
)

func liveConfig(catalogue string) *corev1.ConfigMap {
	return &corev1.ConfigMap{
		ObjectMeta: metav1.ObjectMeta{UID: "uid"},
		Data:       map[string]string{apis.KeyTemplates: catalogue},
	}
}

func TestEachLoadAndRejectionIsLoggedOnceAndABadEditChangesNothing(t *testing.T) {
	const broken = `[{"name": "a", "description": "A test.", "image": "a:1", "port": "secret"}]`
	store := &Store{Namespace: "system", Name: "config", Changed: make(chan struct{}, 1)}
	steps := []struct {
		name      string
		live      *corev1.ConfigMap
		logs      string
		templates int
	}{
		{"the first load", liveConfig("[]"), "object=system/config result=ok", 0},
		{"the same data", liveConfig("[]"), "", 0},
		{"a good edit", liveConfig(sharedCatalogue), "templates: 1", 1},
		{"a bad edit", liveConfig(broken), "result=failed", 1},
		{"its retry", liveConfig(broken), "", 1},
		{"its undoing", liveConfig(sharedCatalogue), "", 1},
		{"the bad edit again", liveConfig(broken), "result=failed", 1},
		{"a deletion", &corev1.ConfigMap{}, "rules=[missing]", 1},
	}
	for _, step := range steps {
		var out strings.Builder
		ctx := logr.NewContext(t.Context(), logr.FromSlogHandler(slog.NewTextHandler(&out, nil)))
		loaded, rejected := store.load(ctx, step.live, &corev1.ConfigMap{})
		store.use(ctx, loaded, time.Now())
		store.logRejection(ctx, rejected, time.Now())
		log := out.String()
		if !strings.Contains(log, step.logs) || (log == "") != (step.logs == "") || strings.Contains(log, "secret") {
			t.Errorf("%s logs %q, want %q", step.name, log, step.logs)
		}
		if got := len(store.Current().Catalog().Entries); got != step.templates {
			t.Errorf("%s leaves %d templates in force", step.name, got)
		}
	}
}
