package builds

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
)

// ruleOf returns the rule of a refusal, the text of any other error, or "".
func ruleOf(err error) string {
	if err == nil {
		return ""
	}
	if refused, ok := errors.AsType[*finding.Refusal](err); ok {
		return refused.Findings[0].Rule
	}
	return err.Error()
}

func TestANewBuildHasDefaultsAndTakesOnlyItsSizeAndTagsFromTheRequest(t *testing.T) {
	got, err := newBuild(apis.Build{ID: "chosen", Status: apis.BuildReady})
	hasDefaults := got.CPUCount == 2 && got.MemoryMB == 512 && slices.Equal(got.Tags, []string{"default"})
	if err != nil || !hasDefaults || got.ID == "chosen" || got.Status != "waiting" {
		t.Errorf("got %+v and %v", got, err)
	}
	got, err = newBuild(apis.Build{CPUCount: 1, MemoryMB: 128, Tags: []string{"b", "a", "b"}})
	if err != nil || got.CPUCount != 1 || got.MemoryMB != 128 || !slices.Equal(got.Tags, []string{"a", "b"}) {
		t.Errorf("got %+v and %v", got, err)
	}
}

func TestABuildsSizeAndTagsAreChecked(t *testing.T) {
	tests := []struct {
		asked apis.Build
		rule  string
	}{
		{apis.Build{CPUCount: -1}, "quantity"},
		{apis.Build{MemoryMB: 127}, "quantity"},
		{apis.Build{Tags: []string{"v1.2_a-b", strings.Repeat("a", 128), strings.Repeat("0", 32)}}, ""},
		{apis.Build{Tags: []string{strings.Repeat("a", 129)}}, "tag"},
		{apis.Build{Tags: []string{"good", "not good"}}, "tag"},
		{apis.Build{Tags: []string{""}}, "tag"},
		{apis.Build{Tags: []string{"-a"}}, "tag"},
		{apis.Build{Tags: []string{"123e4567-e89b-12d3-a456-426614174000"}}, "tag"},
	}
	for _, tt := range tests {
		if _, err := newBuild(tt.asked); ruleOf(err) != tt.rule {
			t.Errorf("%+v gives %v, want the rule %q", tt.asked, err, tt.rule)
		}
	}
}

func TestPruningSparesServingTaggedAndUnfinishedBuilds(t *testing.T) {
	for count, want := range map[int][]string{30: nil, 31: {"3"}, 32: {"3", "4"}} {
		record := &apis.TeamTemplate{Serving: "0", Tags: map[string]apis.Tag{"v1": {BuildID: "1"}}}
		for i := range count {
			record.Builds = append(record.Builds, apis.Build{ID: strconv.Itoa(i), Status: apis.BuildReady})
		}
		record.Builds[2].Status = apis.BuildRunning
		var got []string
		for _, build := range prune(record) {
			got = append(got, build.ID)
		}
		if !slices.Equal(got, want) || len(record.Builds) != 30 {
			t.Errorf("of %d builds, %q are pruned and %d are kept", count, got, len(record.Builds))
		}
	}
}

func TestABaseMayNotBeAnotherTeamsImage(t *testing.T) {
	for image, rule := range map[string]string{
		"busybox:1.37": "",
		"Not An Image": "image-reference",
		catalog.TeamRepository("registry.test", "blue") + "app:1":    "",
		catalog.TeamRepository("registry.test", "red") + "app:1":     "allowed-registries",
		catalog.TeamRepository("registry.test:443", "red") + "app:1": "allowed-registries",
	} {
		if err := checkBase("blue", image); ruleOf(err) != rule {
			t.Errorf("%s gives %v, want the rule %q", image, err, rule)
		}
	}
}

func TestStepsNeedARegistry(t *testing.T) {
	if err := (&Service{}).CanBuild(); ruleOf(err) != "build-registry" {
		t.Errorf("got %v", err)
	}
}
