package processpb

import (
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

// The SDKs speak JSON, so a renamed field breaks them even if its number stays.
func TestTheJSONOfTheSDKsIsUnderstood(t *testing.T) {
	for text, want := range map[string]proto.Message{
		`{"process": {"cmd": "sh", "args": ["-l"], "envs": {"A": "b"}, "cwd": "/"}, "stdin": false}`: &StartRequest{
			Process: &ProcessConfig{Cmd: "sh", Args: []string{"-l"}, Envs: map[string]string{"A": "b"}, Cwd: new("/")},
			Stdin:   new(false),
		},
		`{"process": {"pid": 7}, "signal": "SIGNAL_SIGKILL"}`: &SendSignalRequest{
			Process: &ProcessSelector{Selector: &ProcessSelector_Pid{Pid: 7}},
			Signal:  Signal_SIGNAL_SIGKILL,
		},
		`{"exitCode": -1, "exited": true}`: &ProcessEvent_EndEvent{ExitCode: -1, Exited: true},
	} {
		got := want.ProtoReflect().New().Interface()
		if err := protojson.Unmarshal([]byte(text), got); err != nil || !proto.Equal(got, want) {
			t.Errorf("%s gave %v and %v", text, got, err)
		}
	}
}
