package templates

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
)

const sharedCatalogue = `[{"name": "shared", "description": "A test.", "image": "a:1", "pool": {"size": 1},
	"network": {"mode": "block-all"}}]`

// load compiles a catalogue under a policy that allows pools of up to five members.
func load(t testing.TB, catalogue string) *Loaded {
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

func storedOf(record *apis.TeamTemplate) *stored {
	cm := &corev1.ConfigMap{}
	writeRecord(cm, record)
	return newStored(cm)
}

func open(t *testing.T, base *Loaded, record *apis.TeamTemplate) *Template {
	t.Helper()
	template, err := libraryOf(base).open(base, storedOf(record))
	if err != nil {
		t.Fatal(err)
	}
	return template
}

// libraryWith returns a library whose first snapshot has some records, and which does not follow changes.
func libraryWith(base *Loaded, records ...*apis.TeamTemplate) *Library {
	library := libraryOf(base)
	for _, record := range records {
		object := storedOf(record)
		library.watched.replace(object.Name, object)
	}
	library.snapshot.Store(library.firstSnapshot(base))
	return library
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
	library := libraryWith(base,
		pooledRecord("blue", "fits", 2, 3),
		pooledRecord("blue", "over", 3, 2),
		pooledRecord("blue", "oldest", 3, 1),
		pooledRecord("red", "whole", 5, 4),
		&apis.TeamTemplate{Team: "blue", Name: "unbuilt"},
	)
	got := map[string][]string{
		"pools":    slices.Sorted(maps.Keys(library.Pools())),
		"stalled":  slices.Sorted(maps.Keys(library.StalledPools())),
		"networks": slices.Sorted(maps.Keys(library.Networks())),
	}
	for _, template := range library.Teams() {
		got["templates"] = append(got["templates"], template.Name())
	}
	want := map[string][]string{
		"pools":     {"blue:fits", "blue:oldest", "red:whole", "shared"},
		"stalled":   {"blue:over"},
		"networks":  {"blue:fits", "blue:oldest", "blue:over", "red:whole", "shared"},
		"templates": {"unbuilt", "oldest", "over", "fits", "whole"},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestATemplateIsCompiledAgainOnlyAfterItsEntryOrTheConfigurationChanges(t *testing.T) {
	base := load(t, "[]")
	tests := []struct {
		name   string
		base   *Loaded
		edit   func(*apis.TeamTemplate)
		reused bool
	}{
		{"a change beside the entry", base, func(r *apis.TeamTemplate) { r.Public = true }, true},
		{"an edit", base, func(r *apis.TeamTemplate) { r.Entry = r.Builds[1].Entry }, false},
		{"the daemon", base, func(r *apis.TeamTemplate) { r.GetsDaemon = true }, false},
		{"no build", base, func(r *apis.TeamTemplate) { r.Serving = "" }, false},
		{"another team", base, func(r *apis.TeamTemplate) { r.Team = "red" }, false},
		{"another configuration", load(t, "[]"), func(*apis.TeamTemplate) {}, false},
	}
	for _, tt := range tests {
		library := libraryOf(base)
		record := builtRecord()
		known, _ := library.open(base, storedOf(record))
		tt.edit(record)
		got, err := library.open(tt.base, storedOf(record))
		if err != nil || (got.Engine == known.Engine) != tt.reused {
			t.Errorf("%s: got %+v and %v", tt.name, got, err)
		}
	}
}

func TestAStalledPoolSaysWhyAndKeepsItsMembersUnlessItIsRefused(t *testing.T) {
	tests := []struct {
		entry, problem string
		keepsMembers   bool
	}{
		{`{"name": "app", "templateRef": "gone", "pool": {"size": 1}}`, "names no template", true},
		{`{"name": "app", "image": "Not An Image", "pool": {"size": 1}}`, "Not An Image", false},
		{`{"name": "app", "image": "a:1", "pool": {"size": 6}}`, "maxPoolSize", false},
	}
	base := load(t, "[]")
	for _, tt := range tests {
		library := libraryWith(base, &apis.TeamTemplate{Team: "blue", Name: "app", Entry: []byte(tt.entry)})
		for _, key := range []string{"blue:app", "blue:app/subset"} {
			pool, stalled := library.Pool(key)
			if pool != nil || stalled == nil || !strings.Contains(stalled.Problem, tt.problem) ||
				stalled.KeepsMembers != tt.keepsMembers {
				t.Errorf("%s: %s is stalled by %+v", tt.entry, key, stalled)
			}
		}
	}
}

func TestTheFindingsNameATemplateThatCannotBeReadOrCompiled(t *testing.T) {
	library := libraryWith(load(t, "[]"), &apis.TeamTemplate{Team: "blue", Name: "app", Entry: []byte("[]")})
	library.watched.replace("edited", newStored(&corev1.ConfigMap{}))
	var got []string
	for _, f := range library.StoredFindings() {
		got = append(got, f.Team+" "+f.Rule)
	}
	if diff := cmp.Diff([]string{" " + ruleUnreadable, "blue wrong-type"}, got); diff != "" {
		t.Error(diff)
	}
}

func TestOneTeamsWorkNeitherDelaysNorRedoesAnothers(t *testing.T) {
	base := load(t, "[]")
	library := libraryWith(base, pooledRecord("red", "kept", 1, 1), pooledRecord("green", "kept", 1, 1))
	before := library.snapshot.Load()
	library.isActive = true
	defer library.stop()
	library.refresherOf("blue").isRunning = true // Its worker never ends.
	published := make(chan struct{}, 1)
	library.OnChange(func() { signal(published) })
	for _, team := range []string{"blue", "red"} {
		object := storedOf(pooledRecord(team, "new", 1, 2))
		library.watched.replace(object.Name, object)
		library.refresh(team)
	}
	for library.Pools()["red:new"] == nil {
		<-published
	}
	after := library.snapshot.Load()
	if after.shelves["green"] != before.shelves["green"] || after.pools["red:kept"] != before.pools["red:kept"] {
		t.Error("templates that had not changed were prepared again")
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

func TestTheCheckOfATemplateStopsWithItsCallerAndHarmsNoOther(t *testing.T) {
	library := libraryOf(load(t, "[]"))
	record := pooledRecord("blue", "app", 0, 1)
	gone, leave := context.WithCancel(t.Context())
	leave()
	if err := library.Check(gone, record); err == nil || !strings.Contains(err.Error(), "caller has gone") {
		t.Errorf("a caller who has gone gets %v", err)
	}
	if err := library.Check(t.Context(), record); err != nil {
		t.Errorf("the next caller gets %v", err)
	}
}
