package webhook

import (
	"slices"
	"testing"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

func TestAPatchHoldsOnlyThePartsThatChanged(t *testing.T) {
	object := func(label string, replicas int) manifest.Object {
		return manifest.Object{
			"metadata": manifest.Object{"name": "a", "labels": manifest.Object{"key": label}},
			"spec":     manifest.Object{"replicas": replicas},
		}
	}
	tests := []struct {
		changed manifest.Object
		want    string
	}{
		{nil, "null"},
		{object("old", 1), "null"},
		{object("new", 1), `[{"op":"add","path":"/metadata/labels","value":{"key":"new"}}]`},
		{object("old", 2), `[{"op":"add","path":"/spec","value":{"replicas":2}}]`},
	}
	for _, tt := range tests {
		response := respond(object("old", 1), tt.changed, nil)
		if got := string(manifest.JSON(response.Patches)); got != tt.want || !response.Allowed {
			t.Errorf("got %s, want %s", got, tt.want)
		}
	}
}

func TestWarningsComeOnOneLineWithAnAllowanceOrADenial(t *testing.T) {
	warned := finding.List{
		finding.Warnf("plain", "two\nlines"),
		finding.Warnf("placed", "odd").At(finding.Position{File: "a.yaml", Line: 2, Column: 3}).Hintf("fix it"),
	}
	want := []string{"two lines [plain]", "a.yaml:2:3: odd [placed] (fix it)"}
	if got := respond(nil, nil, warned); !got.Allowed || !slices.Equal(got.Warnings, want) {
		t.Errorf("warnings alone give %+v", got)
	}
	got := respond(nil, manifest.Object{"spec": 1}, append(warned, finding.Errorf("bad", "no")))
	if got.Allowed || got.Patches != nil || !slices.Equal(got.Warnings, want) {
		t.Errorf("an error gives %+v", got)
	}
}
