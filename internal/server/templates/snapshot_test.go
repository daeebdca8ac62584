package templates

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
)

const sharedCatalogue = `[{"name": "shared", "description": "A test.", "image": "a:1", "pool": {"size": 1},
	"network": {"mode": "block-all"}}]`

// load compiles a catalogue under a policy that allows pools of up to five members.
func load(t *testing.T, catalogue string) *Loaded {
	t.Helper()
	data := map[string]string{apis.KeyTemplates: catalogue, apis.KeyValues: "policy: {maxPoolSize: 5}"}
	loaded, findings := (&Store{}).Check(t.Context(), data)
	if loaded == nil {
		t.Fatal(findings.Err())
	}
	return loaded
}

func libraryOf(base *Loaded) *Library {
	library := &Library{Store: &Store{}}
	library.Store.current.Store(base)
	return library
}

func open(t *testing.T, base *Loaded, record *apis.TeamTemplate) *Template {
	t.Helper()
	cm := &corev1.ConfigMap{}
	writeRecord(cm, record)
	template, err := libraryOf(base).open(base, cm)
	if err != nil {
		t.Fatal(err)
	}
	return template
}

func pooledRecord(team, name string, size int, createdAt int64) *apis.TeamTemplate {
	const entry = `{"name": %q, "image": "a:1", "pool": {"size": %d}, "network": {"mode": "block-all"}}`
	return &apis.TeamTemplate{
		Team:      team,
		Name:      name,
		CreatedAt: time.Unix(createdAt, 0),
		Entry:     fmt.Appendf(nil, entry, name, size),
	}
}

func TestATeamsOldestPoolsFillItsLimitAndEveryNetworkRuleHolds(t *testing.T) {
	base := load(t, sharedCatalogue)
	library := libraryOf(base)
	library.publish(newSnapshot(base, []*Template{
		open(t, base, pooledRecord("blue", "fits", 2, 3)),
		open(t, base, pooledRecord("blue", "over", 3, 2)),
		open(t, base, pooledRecord("blue", "oldest", 3, 1)),
		open(t, base, pooledRecord("red", "whole", 5, 4)),
		open(t, base, &apis.TeamTemplate{Team: "blue", Name: "unbuilt"}),
	}))
	got := map[string][]string{
		"pools":    slices.Sorted(maps.Keys(library.Pools())),
		"networks": slices.Sorted(maps.Keys(library.Networks())),
	}
	for _, template := range library.Teams() {
		got["templates"] = append(got["templates"], template.Name())
	}
	want := map[string][]string{
		"pools":     {"blue:fits", "blue:oldest", "red:whole", "shared"},
		"networks":  {"blue:fits", "blue:oldest", "blue:over", "red:whole", "shared"},
		"templates": {"unbuilt", "oldest", "over", "fits", "whole"},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestATemplateIsCompiledAgainOnlyAfterItOrTheConfigurationChanges(t *testing.T) {
	base := load(t, "[]")
	known := open(t, base, builtRecord())
	library := libraryOf(base)
	library.publish(newSnapshot(base, []*Template{known}))
	edited := known.object.DeepCopy()
	edited.ResourceVersion = "2"
	tests := []struct {
		name   string
		base   *Loaded
		cm     *corev1.ConfigMap
		reused bool
	}{
		{"no change", base, known.object.DeepCopy(), true},
		{"an edit", base, edited, false},
		{"another configuration", load(t, "[]"), known.object, false},
	}
	for _, tt := range tests {
		got, err := library.open(tt.base, tt.cm)
		if err != nil || (got == known) != tt.reused {
			t.Errorf("%s: reused is %t (%v)", tt.name, got == known, err)
		}
	}
}

func TestAListenerHearsAtOnceAndOfEachSnapshot(t *testing.T) {
	base := load(t, "[]")
	library := libraryOf(base)
	var ready []bool
	library.OnChange(func() { ready = append(ready, library.Ready(nil) == nil) })
	library.publish(newSnapshot(base, nil))
	if !slices.Equal(ready, []bool{false, true}) {
		t.Errorf("the listener saw the readiness %v", ready)
	}
}
