package templates

import (
	"errors"
	"testing"

	"helm-sandbox/internal/apis"
)

// builtRecord serves the build "one", has "two" under the tag v2, and has not finished "three".
func builtRecord() *apis.TeamTemplate {
	return &apis.TeamTemplate{
		Team:    "blue",
		Name:    "app",
		Serving: "one",
		Entry:   []byte(`{"name":"app","image":"app:1"}`),
		Spec:    []byte(`{}`),
		Tags:    map[string]apis.Tag{"v2": {BuildID: "two"}},
		Builds: []apis.Build{
			{ID: "one", Status: apis.BuildReady, Entry: []byte(`{"name":"app","image":"app:1"}`)},
			{ID: "two", Status: apis.BuildReady, Entry: []byte(`{"name":"app","image":"app:2"}`)},
			{ID: "three", Status: apis.BuildRunning},
		},
	}
}

func TestAtGivesTheImageOfABuildAndLeavesTheTemplateAlone(t *testing.T) {
	template := open(t, load(t, "[]"), builtRecord())
	for idOrTag, want := range map[string]string{"one": "app:1", "two": "app:2", "v2": "app:2"} {
		got, err := libraryOf(template.base).at(template, idOrTag)
		if err != nil || got.Entry.Image != want || template.Entry.Image != "app:1" {
			t.Errorf("%s gives %+v and %v", idOrTag, got, err)
		}
	}
}

func TestAtFindsOnlyReadyBuildsOfATeamsTemplate(t *testing.T) {
	base := load(t, sharedCatalogue)
	own := open(t, base, builtRecord())
	tests := []struct {
		template      *Template
		idOrTag, want string
	}{
		{own, "v9", `build or tag "v9" of template "app" not found`},
		{own, "", `build or tag "" of template "app" not found`},
		{own, "three", `a ready build three of template "app" is not found: its status is building`},
		{libraryOf(base).Shared("shared"), "v2", `tag "v2" of the shared template "shared" not found`},
	}
	for _, tt := range tests {
		_, err := libraryOf(base).at(tt.template, tt.idOrTag)
		if !errors.Is(err, ErrNotFound) || errors.Is(err, ErrNoTemplate) || err.Error() != tt.want {
			t.Errorf("got %v, want %s", err, tt.want)
		}
	}
}

func TestTheBareNameFollowsTheDefaultTagOrElseTheLatestBuild(t *testing.T) {
	pinned := func() map[string]apis.Tag { return map[string]apis.Tag{"default": {BuildID: "one"}} }
	tests := []struct {
		name      string
		before    map[string]apis.Tag
		tag       string
		justBuilt bool
		serves    bool
	}{
		{"the default tag moves", pinned(), "default", false, true},
		{"a new build without a default tag anywhere", nil, "v3", true, true},
		{"a new build beside the default one", pinned(), "v3", true, false},
		{"another tag on an old build", nil, "v3", false, false},
	}
	for _, tt := range tests {
		record := builtRecord()
		record.Tags = tt.before
		build := &record.Builds[1]
		TagBuild(record, build, []string{tt.tag}, tt.justBuilt)
		if record.Tags[tt.tag].BuildID != "two" {
			t.Errorf("%s: the tags are %v", tt.name, record.Tags)
		}
		got := [3]bool{record.Serving == "two", string(record.Entry) == string(build.Entry), record.Spec == nil}
		if got != [3]bool{tt.serves, tt.serves, tt.serves} {
			t.Errorf("%s: it serves %s as %s, with the spec %s", tt.name, record.Serving, record.Entry, record.Spec)
		}
	}
}
