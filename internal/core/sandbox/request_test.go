package sandbox_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/core/sandbox"
)

func TestAValidRequestHasNoFindings(t *testing.T) {
	request := sandbox.Request{
		Namespace: "ns",
		Name:      "a.b-1",
		ID:        "0123456789abcdef0123456789abcdef",
		Port:      " 65535 ",
		Timeout:   "30m",
		Env:       map[string]string{"my.var": "two\nlines"},
		Metadata:  map[string]string{"clé": ""},
	}
	if findings := request.Check(); findings != nil {
		t.Error(findings)
	}
}

func TestEachFaultyFieldOfARequestIsNamed(t *testing.T) {
	const notText = "is not UTF-8 text, or holds a NUL"
	for _, tc := range []struct {
		request     sandbox.Request
		field, want string
	}{
		{sandbox.Request{Namespace: "a.b"}, "namespace", `"a.b" is not a legal namespace`},
		{sandbox.Request{Name: "A"}, "name", `"A" is not a legal name`},
		{sandbox.Request{ID: "abc"}, "id", `--id: "abc" is not an ID`},
		{sandbox.Request{Port: "0"}, "port", `--port: "0" is not a port`},
		{sandbox.Request{Port: "65536"}, "port", `--port: "65536" is not a port`},
		{sandbox.Request{Timeout: "soon"}, "timeout", `--timeout: "soon" is not a time`},
		{sandbox.Request{Env: map[string]string{"A=B": ""}}, "env", `--env: "A=B" is not a variable's name`},
		{sandbox.Request{Metadata: map[string]string{"": "a"}}, "metadata", `--metadata: "" is not a key`},
		{sandbox.Request{Template: "\x00"}, "template", notText},
		{sandbox.Request{User: "\xff"}, "user", notText},
		{sandbox.Request{Image: "\x00"}, "image", notText},
		{sandbox.Request{Cmd: "\x00"}, "cmd", notText},
		{sandbox.Request{Args: []string{"a", "\x00"}}, "args", notText},
		{sandbox.Request{App: "\x00"}, "app", notText},
		{sandbox.Request{Workdir: "\x00"}, "workdir", notText},
		{sandbox.Request{Env: map[string]string{"A": "\x00"}}, "env", notText},
		{sandbox.Request{Metadata: map[string]string{"\xff": ""}}, "metadata", notText},
	} {
		tc.request.Prefix = "--"
		if tc.request.Namespace == "" {
			tc.request.Namespace = "ns"
		}
		findings := tc.request.Check()
		if len(findings) != 1 || !strings.Contains(findings[0].Message, tc.want) {
			t.Errorf("%s: got %v, want %s", tc.field, findings, tc.want)
			continue
		}
		if got := findings[0].Path.String(); got != "request."+tc.field {
			t.Errorf("%s: the finding is about %s", tc.field, got)
		}
	}
}

func TestTheFieldsOfARequestShareOneSizeLimit(t *testing.T) {
	half := strings.Repeat("a", 128<<10)
	request := sandbox.Request{Namespace: "ns", Cmd: half}
	if findings := request.Check(); findings != nil {
		t.Errorf("half of the limit: %v", findings)
	}
	request.Env = map[string]string{"A": half}
	const want = "error: the request is larger than the limit of 256 KiB [limit]"
	if findings := request.Check(); len(findings) != 1 || findings[0].String() != want {
		t.Errorf("got %v, want %s", findings, want)
	}
}

func TestATimeoutIsSecondsADurationOrNever(t *testing.T) {
	for _, tc := range []struct {
		text    string
		seconds int
		ok      bool
	}{
		{"", -1, true},
		{" Never ", -1, true},
		{"-1", -1, true},
		{"90", 90, true},
		{"1h30m", 5400, true},
		{"1001ms", 2, true},
		{"876000h", 3_153_600_000, true},
		{"876001h", 0, false},
		{"0", 0, false},
		{"-2", 0, false},
		{"1d", 0, false},
	} {
		if seconds, ok := sandbox.ParseTimeout(tc.text); seconds != tc.seconds || ok != tc.ok {
			t.Errorf("%q: got %d, %t; want %d, %t", tc.text, seconds, ok, tc.seconds, tc.ok)
		}
	}
}
