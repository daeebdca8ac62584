package templates

import (
	"testing"

	"helm-sandbox/internal/apis"
)

func TestATeamsTemplateGetsTheDaemonUnlessThatWouldBreakIt(t *testing.T) {
	base := load(t, `[
		{"name": "entry-point", "image": "a:1"},
		{"name": "command", "image": "a:1", "cmd": "serve"},
		{"name": "grpc", "templateRef": "command",
		 "patch": {"spec": {"containers": [{"name": "sandbox", "readinessProbe": {"grpc": {"port": 80}}}]}}},
		{"name": "builtin", "image": "a:1", "envd": "builtin", "workdir": "/src"},
		{"name": "external", "image": "a:1", "envd": "external"},
		{"name": "external-command", "image": "a:1", "envd": "external", "cmd": "serve"}]`)
	tests := []struct {
		fields, serving string
		mode            apis.EnvdMode
		workdir         string
	}{
		{`"warmProcesses": []`, "", apis.EnvdBuiltin, ""},
		{`"warmProcesses": []`, "build", apis.EnvdBuiltin, "."},
		{`"warmProcesses": [], "envd": "none"`, "build", apis.EnvdNone, ""},
		{`"warmProcesses": [{"name": "start", "command": ["/usr/bin/envd"]}]`, "build", "", ""},
		{`"templateRef": "entry-point"`, "build", "", ""},
		{`"templateRef": "entry-point", "warmProcesses": []`, "build", apis.EnvdBuiltin, "."},
		{`"templateRef": "command"`, "build", apis.EnvdBuiltin, "."},
		{`"templateRef": "grpc"`, "build", "", ""},
		{`"templateRef": "builtin"`, "build", apis.EnvdBuiltin, "/src"},
		{`"templateRef": "external"`, "build", apis.EnvdExternal, ""},
		{`"templateRef": "external", "warmProcesses": []`, "build", apis.EnvdBuiltin, "."},
		{`"templateRef": "external-command", "warmProcesses": []`, "build", apis.EnvdExternal, ""},
	}
	for _, tt := range tests {
		record := &apis.TeamTemplate{Team: "blue", Name: "own", Serving: tt.serving, GetsDaemon: true}
		record.Entry = []byte(`{"name": "own", "image": "b:1", ` + tt.fields + `}`)
		entry := open(t, base, record).Entry
		if entry.Envd != tt.mode || entry.Workdir != tt.workdir {
			t.Errorf("%s: got envd %q and workdir %q", tt.fields, entry.Envd, entry.Workdir)
		}
	}
}

func TestAnEntryThatAnOlderReleaseWroteGetsNoDaemon(t *testing.T) {
	record := &apis.TeamTemplate{Team: "blue", Name: "own", Serving: "build"}
	record.Entry = []byte(`{"name": "own", "image": "b:1", "warmProcesses": [{"name": "start", "command": ["/start"]}]}`)
	entry := open(t, load(t, `[{"name": "shared", "image": "a:1"}]`), record).Entry
	if entry.Envd != "" || entry.Workdir != "" {
		t.Errorf("got envd %q and workdir %q", entry.Envd, entry.Workdir)
	}
}
