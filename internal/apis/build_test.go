package apis_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
)

func TestCheckTakesOnlyStepsOfTheRightForm(t *testing.T) {
	tests := []struct {
		kind  string
		args  []string
		hash  string
		valid bool
	}{
		{"COPY", []string{"a", "/b"}, "abc", true},
		{"COPY", []string{"a", "/b", "user:group", "0755"}, strings.Repeat("a", 128), true},
		{"COPY", []string{"a", "/b"}, strings.Repeat("a", 129), false},
		{"COPY", []string{"a", "/b"}, "", false},
		{"COPY", []string{"a", "/b"}, "../a", false},
		{"COPY", []string{"a"}, "abc", false},
		{"COPY", []string{"", "/b"}, "abc", false},
		{"COPY", []string{"a", "/b", "-user"}, "abc", false},
		{"COPY", []string{"a", "/b", "", "0789"}, "abc", false},
		{"COPY", []string{"a", "/b", "", "", ""}, "abc", false},
		{"RUN", []string{"true"}, "", true},
		{"RUN", []string{"true", "root"}, "", true},
		{"RUN", nil, "", false},
		{"RUN", []string{"true", "a b"}, "", false},
		{"RUN", []string{"true", "root", ""}, "", false},
		{"RUN", []string{"a\x00"}, "", false},
		{"WORKDIR", []string{"/a"}, "", true},
		{"WORKDIR", []string{""}, "", false},
		{"WORKDIR", []string{"/a", "/b"}, "", false},
		{"USER", []string{"1000:1000"}, "", true},
		{"USER", []string{""}, "", false},
		{"USER", []string{"a", "b"}, "", false},
		{"USER", []string{strings.Repeat("a", 33)}, "", false},
		{"ENV", []string{"A", "", "B", "x=y-"}, "", true},
		{"ENV", []string{"A"}, "", false},
		{"ENV", []string{"", "1"}, "", false},
		{"ENV", []string{"A=B", "1"}, "", false},
		{"ENV", []string{"A\n", "1"}, "", false},
		{"ENV", []string{"A", "1", "B-", "1"}, "", false},
	}
	for _, tt := range tests {
		step := apis.BuildStep{Type: tt.kind, Args: tt.args, FilesHash: tt.hash}
		if err := step.Check(); (err == nil) != tt.valid {
			t.Errorf("%s %q with the hash %q: got %v", tt.kind, tt.args, tt.hash, err)
		}
	}
}

func TestCheckSaysWhatAStepTakes(t *testing.T) {
	tests := map[string]string{
		"RUN":  "RUN takes [command, user]",
		"COPY": "COPY takes [source, destination, user, octal mode], and a filesHash",
		"run":  `the type "run" is not one of COPY, RUN, ENV, WORKDIR and USER`,
	}
	for kind, want := range tests {
		step := apis.BuildStep{Type: kind}
		if err := step.Check(); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestABuildIsDoneWhenItIsReadyOrHasFailed(t *testing.T) {
	for status, want := range map[string]bool{"waiting": false, "building": false, "ready": true, "error": true} {
		build := apis.Build{Status: status}
		if got := build.Done(); got != want {
			t.Errorf("%s: got %t", status, got)
		}
	}
}
