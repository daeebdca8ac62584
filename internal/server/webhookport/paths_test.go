package webhookport

import (
	"testing"
	"time"

	admissionv1 "k8s.io/api/admissionregistration/v1"
)

func naming(path string) []configuration {
	client := &admissionv1.WebhookClientConfig{Service: &admissionv1.ServiceReference{Path: &path}}
	return []configuration{{hooks: []hook{newHook("expand.helm-sandbox.local", client)}}}
}

func TestAReplacedPathIsAcceptedOnlyDuringItsGrace(t *testing.T) {
	paths := NewPaths(nil, "")
	if paths.Ready(nil) == nil {
		t.Error("it is ready before it knows a path")
	}
	start := time.Now()
	paths.accept(naming("/expand/old"), start.Add(-time.Hour))
	paths.accept(naming("/expand/new"), start)
	// A later read must not prolong the grace.
	paths.accept(naming("/expand/new"), start.Add(grace/2))
	for _, tt := range []struct {
		path  string
		after time.Duration
		want  bool
	}{
		{"/expand/old", grace, true},
		{"/expand/old", grace + time.Second, false},
		{"/expand/new", time.Hour, true},
		{"/expand", 0, false},
		{"/expand/new/", 0, false},
	} {
		plain, accepted := paths.lookup(tt.path, start.Add(tt.after))
		if accepted != tt.want || accepted && plain != "/expand" {
			t.Errorf("after %s, %s gives %q and %t", tt.after, tt.path, plain, accepted)
		}
	}
}
