// These tests drive the whole server with the official client. Each pod of the simulated node runs the real daemon.
package mcp_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
	"helm-sandbox/test/harness/mcptest"
)

func TestMain(m *testing.M) { Main(m) }

const catalogue = `[
{"name": "base", "description": "Has the daemon.", "image": "busybox:1.37", "envd": "builtin"},
{"name": "plain", "description": "Has none.", "image": "busybox:1.37"},
{"name": "absent", "description": "A test.", "image": "` + AbsentImage + `"}
]`

const customRules = `package sandbox.admission

deny contains sprintf("not for %s", [input.userInfo.username]) if input.sandbox.metadata.refuse
`

type args = mcptest.Args

var configureOnce sync.Once

func newStack(t *testing.T) *Stack {
	t.Helper()
	t.Parallel()
	return configuredStack(t)
}

func configuredStack(t *testing.T) *Stack {
	t.Helper()
	stack := SharedStack(t)
	configureOnce.Do(func() {
		stack.Configure(t, map[string]string{apis.KeyTemplates: catalogue, "custom.rego": customRules})
	})
	return stack
}

// newSandbox returns ann's client, and the ID of a sandbox with the daemon.
func newSandbox(t *testing.T, stack *Stack) (*mcptest.Client, string) {
	t.Helper()
	client := mcptest.Connect(t, stack.API, AnnKey)
	return client, client.Call(t, "create_sandbox", args{"envs": args{"GREETING": "it's $HOME"}}).Text("id")
}

func checkFields(t *testing.T, answer Answer, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	for path := range want {
		got[path] = answer.Text(path)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s\nin %.500s", diff, answer.Body)
	}
}

func TestEveryToolIsInTheDocs(t *testing.T) {
	client := mcptest.Connect(t, newStack(t).API, AnnKey)
	var names []string
	for tool, err := range client.Tools(t.Context(), nil) {
		Must(t, err)
		Contains(t, Read(t, Path("docs", "mcp.md")), "| `"+tool.Name+"` |")
		names = append(names, tool.Name)
	}
	want := []string{
		"create_sandbox", "delete_sandbox", "list_files", "list_sandboxes", "list_templates", "read_file", "run_command",
		"write_file",
	}
	if diff := cmp.Diff(want, slices.Sorted(slices.Values(names))); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestASandboxIsCreatedListedAndDeleted(t *testing.T) {
	stack := newStack(t)
	client := mcptest.Connect(t, stack.API, AnnKey)
	checkFields(t, client.Call(t, "list_templates", nil), map[string]string{
		"templates.0.name": "base", "templates.0.hasDaemon": "true", "templates.0.description": "Has the daemon.",
		"templates.1.name": "plain", "templates.1.hasDaemon": "false",
	})
	labels := args{"task": "a b"}
	created := client.Call(t, "create_sandbox", args{"template": "plain", "metadata": labels, "timeoutSeconds": 600})
	id := created.Text("id")
	checkFields(t, created, map[string]string{"template": "plain", "status": "running"})
	stack.API.Call(t, AnnKey, "GET /api/v1/sandbox/"+id, "").Is(t, 200, `"timeout":600`)
	checkFields(t, client.Call(t, "list_sandboxes", args{"metadata": labels}),
		map[string]string{"sandboxes.0.id": id, "sandboxes.0.endsAt": created.Text("endsAt"), "sandboxes.1": "<nil>"})
	client.Refused(t, "run_command", args{"sandbox": id, "command": "true"}, "has no daemon")

	checkFields(t, client.Call(t, "delete_sandbox", args{"sandbox": id}), map[string]string{"deleted": id})
	checkFields(t, client.Call(t, "list_sandboxes", args{"metadata": labels}), map[string]string{"sandboxes": "[]"})
	client.Refused(t, "delete_sandbox", args{"sandbox": id}, "not found")
}

func TestATeamNeverSeesAnothers(t *testing.T) {
	stack := newStack(t)
	ann, id := newSandbox(t, stack)
	const private = `{"template_id": "private", "spec": {"mainContainer":
		{"image": "busybox:1.37", "resources": {"cpu": "20m", "memory": "32Mi"}}}}`
	stack.API.Call(t, AnnKey, "POST /api/v1/templates", private).Is(t, 201)
	Contains(t, ann.Call(t, "list_templates", nil).Body, "private")

	bob := mcptest.Connect(t, stack.API, BobKey)
	checkFields(t, bob.Call(t, "list_sandboxes", nil), map[string]string{"sandboxes": "[]"})
	checkFields(t, bob.Call(t, "list_templates", nil), map[string]string{"templates.3": "<nil>"})
	bob.Refused(t, "create_sandbox", args{"template": "private"}, "private")
	file := filepath.Join(t.TempDir(), "file")
	for tool, arguments := range map[string]args{
		"run_command":    {"sandbox": id, "command": "true"},
		"read_file":      {"sandbox": id, "path": file},
		"write_file":     {"sandbox": id, "path": file, "content": ""},
		"list_files":     {"sandbox": id},
		"delete_sandbox": {"sandbox": id},
	} {
		bob.Refused(t, tool, arguments, fmt.Sprintf("sandbox %q not found", id))
	}
}

func TestCommandsRun(t *testing.T) {
	client, id := newSandbox(t, newStack(t))
	dir := t.TempDir()
	tests := []struct {
		arguments args
		want      map[string]string
	}{
		{
			args{"command": "printf out; printf err >&2; exit 3"},
			map[string]string{"stdout": "out", "stderr": "err", "exitCode": "3", "truncated": "<nil>"},
		},
		{
			args{"command": `printf '%s ' "$GREETING" "$OWN" "$PWD"`, "cwd": dir, "envs": args{"OWN": "é"}},
			map[string]string{"stdout": "it's $HOME é " + dir + " ", "exitCode": "0"},
		},
		{args{"command": "cat"}, map[string]string{"stdout": "", "exitCode": "0"}},
		{args{"command": "wc -c", "input": strings.Repeat("x", 300000)}, map[string]string{"stdout": "300000\n"}},
		{
			args{"command": "test -t 0 && read -r line && exit $line", "terminal": true, "input": "7\n"},
			map[string]string{"exitCode": "7"},
		},
		{args{"command": "stty size", "terminal": true}, map[string]string{"stdout": "40 120\r\n"}},
	}
	for _, tt := range tests {
		tt.arguments["sandbox"] = id
		checkFields(t, client.Call(t, "run_command", tt.arguments), tt.want)
	}
	killed := client.Call(t, "run_command", args{"sandbox": id, "command": "kill -9 $$"})
	Contains(t, killed.Text("note"), "did not exit by itself", "killed")
}

func TestLongOutputIsCutAndSaysSo(t *testing.T) {
	client, id := newSandbox(t, newStack(t))
	result, streamed := client.Stream(t, "run_command", args{"sandbox": id, "command": "seq 1000000"})
	Contains(t, result.Text("stdout"), "1\n2\n3\n", "[… 6856128 bytes are cut here …]", "999999\n1000000\n")
	checkFields(t, result, map[string]string{"truncated": "true", "exitCode": "0"})
	Eventually(t, func() error { return Want(strings.Contains(streamed(), "the rest is cut"), "no cut is announced") })
	if size := len(streamed()); size > 2<<20 {
		t.Errorf("%d bytes were streamed", size)
	}
}

func TestStreamedOutputHasWholeCharacters(t *testing.T) {
	client, id := newSandbox(t, newStack(t))
	const command = `printf '\303'; sleep .2; printf '\251'`
	_, streamed := client.Stream(t, "run_command", args{"sandbox": id, "command": command})
	Eventually(t, func() error { return Want(streamed() == "é", "%q was streamed", streamed()) })
}

// awaitEnd waits until the process whose number is in a file has gone.
func awaitEnd(t *testing.T, client *mcptest.Client, id, pidFile string) {
	t.Helper()
	Eventually(t, func() error {
		result := client.Call(t, "run_command", args{"sandbox": id, "command": "kill -0 $(cat " + pidFile + ")"})
		return Want(result.Text("exitCode") == "1", "the process is still there: %s", result.Body)
	})
}

func TestACommandIsKilledAtItsTimeout(t *testing.T) {
	client, id := newSandbox(t, newStack(t))
	pidFile := filepath.Join(t.TempDir(), "pid")
	command := "echo $$ >" + pidFile + "; echo started; exec sleep 600"
	result := client.Call(t, "run_command", args{"sandbox": id, "command": command, "timeoutSeconds": 3})
	checkFields(t, result, map[string]string{"timedOut": "true", "stdout": "started\n", "exitCode": "<nil>"})
	awaitEnd(t, client, id, pidFile)
}

func TestACommandIsKilledWhenItsCallerLeaves(t *testing.T) {
	client, id := newSandbox(t, newStack(t))
	pidFile := filepath.Join(t.TempDir(), "pid")
	arguments := args{"sandbox": id, "command": "echo $$ >" + pidFile + "; exec sleep 600", "timeoutSeconds": 600}
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	go func() { _, _ = client.CallTool(ctx, &sdk.CallToolParams{Name: "run_command", Arguments: arguments}) }()
	awaitFile(t, pidFile)
	leave()
	awaitEnd(t, client, id, pidFile)
}

func awaitFile(t *testing.T, path string) {
	t.Helper()
	Eventually(t, func() error {
		data, _ := os.ReadFile(path)
		return Want(len(data) > 0, "%s is not written", path)
	})
}

func TestABackgroundCommandOutlivesItsCall(t *testing.T) {
	client, id := newSandbox(t, newStack(t))
	dir := t.TempDir()
	const command = "until test -e go; do sleep .05; done; seq 100000; echo done >done"
	started := client.Call(t, "run_command", args{"sandbox": id, "command": command, "cwd": dir, "background": true})
	checkFields(t, started, map[string]string{"exitCode": "<nil>"})
	client.Call(t, "write_file", args{"sandbox": id, "path": dir + "/go", "content": ""})
	awaitFile(t, dir+"/done")
}

func TestFilesArriveByteForByte(t *testing.T) {
	client, id := newSandbox(t, newStack(t))
	dir := t.TempDir()
	for name, file := range map[string]struct{ encoding, content string }{
		"a b&c=%20.txt": {"text", "\uFEFF<one>\r\ntwo"},
		"empty":         {"text", ""},
		"sub/binary":    {"base64", base64.StdEncoding.EncodeToString([]byte{0, 1, 0xff})},
	} {
		path := filepath.Join(dir, name)
		client.Call(t, "write_file", args{"sandbox": id, "path": path, "content": file.content, "encoding": file.encoding})
		checkFields(t, client.Call(t, "read_file", args{"sandbox": id, "path": path}),
			map[string]string{"content": file.content, "encoding": file.encoding, "truncated": "<nil>"})
	}
	checkFields(t, client.Call(t, "list_files", args{"sandbox": id, "path": dir, "depth": 2}), map[string]string{
		"entries.2.path": dir + "/sub", "entries.2.type": "folder",
		"entries.3.path": dir + "/sub/binary", "entries.3.type": "file", "entries.3.size": "3",
	})
}

func TestALongFileIsReadInParts(t *testing.T) {
	client, id := newSandbox(t, newStack(t))
	text := strings.Repeat("€", 30000)
	path := filepath.Join(Folder(t, map[string]string{"long": text}), "long")
	first := client.Call(t, "read_file", args{"sandbox": id, "path": path})
	checkFields(t, first, map[string]string{"content": text[:65535], "truncated": "true", "nextOffset": "65535"})
	checkFields(t, client.Call(t, "read_file", args{"sandbox": id, "path": path, "offset": 65535}),
		map[string]string{"content": text[65535:], "truncated": "<nil>"})
	client.Refused(t, "read_file", args{"sandbox": id, "path": path, "offset": 100000}, "ends before the offset 100000")
}

func TestBadArgumentsAreExplained(t *testing.T) {
	client, id := newSandbox(t, newStack(t))
	dir := t.TempDir()
	tests := []struct {
		tool      string
		arguments args
		want      string
	}{
		{"create_sandbox", args{"template": "plian"}, `did you mean "plain"`},
		{"create_sandbox", args{"template": "absent"}, "did not start"},
		{"create_sandbox", args{"metadata": args{"refuse": "1"}}, "not for ann"},
		{"create_sandbox", args{"timeoutSeconds": -1}, "timeoutSeconds must be from 1 to 86400"},
		{"create_sandbox", args{"image": "busybox"}, "image"},
		{"run_command", args{"sandbox": id}, "command"},
		{"run_command", args{"sandbox": id, "command": "true", "timeoutSeconds": 601}, "from 1 to 600"},
		{"run_command", args{"sandbox": id, "command": "true", "background": true, "input": "x"}, "takes no"},
		{"run_command", args{"sandbox": id, "command": "true", "cwd": dir + "/none"}, dir + "/none"},
		{"run_command", args{"sandbox": id, "command": "true", "user": "no-such-user"}, "no-such-user"},
		{"read_file", args{"sandbox": id, "path": dir + "/none"}, "does not exist"},
		{"read_file", args{"sandbox": id, "path": dir, "offset": -1}, "offset must be 0 or more"},
		{"read_file", args{"sandbox": id, "path": dir + "/none", "user": "no-such-user"}, "no-such-user"},
		{"write_file", args{"sandbox": id, "path": dir, "content": ""}, "directory"},
		{"write_file", args{"sandbox": id, "path": dir + "/f", "content": "!", "encoding": "base64"}, "not base64"},
		{"write_file", args{"sandbox": id, "path": dir + "/f", "content": "", "encoding": "hex"}, "text or base64"},
		{"list_files", args{"sandbox": id, "path": dir + "/none"}, dir + "/none"},
		{"list_files", args{"sandbox": id, "depth": 11}, "depth must be from 1 to 10"},
	}
	for _, tt := range tests {
		client.Refused(t, tt.tool, tt.arguments, tt.want)
	}
}

func TestCallsAreLoggedWithoutTheirText(t *testing.T) {
	stack := newStack(t)
	client, id := newSandbox(t, stack)
	const secret = "never-in-the-log"
	path := filepath.Join(t.TempDir(), secret)
	client.Call(t, "run_command", args{"sandbox": id, "command": "echo " + secret + "; exit 2"})
	client.Refused(t, "read_file", args{"sandbox": id, "path": path}, secret)
	client.Call(t, "write_file", args{"sandbox": id, "path": path, "content": secret})
	name := stack.API.Call(t, AnnKey, "GET /api/v1/sandbox/"+id, "").Text("data.name")
	for action, want := range map[string]LogLine{
		"create sandbox": {Result: "ok", Detail: "cold"},
		"run command":    {Result: "ok", Detail: "exit code 2"},
		"read file":      {Result: "denied"},
		"write file":     {Result: "ok"},
	} {
		want.Action = action
		want.User = "ann"
		want.Team = "blue"
		want.Object = Sandboxes + "/" + name
		want.Template = "base"
		if diff := cmp.Diff(want, stack.Logs.Await(t, action, name)); diff != "" {
			t.Errorf("-want +got:\n%s", diff)
		}
	}
	if strings.Contains(stack.Logs.String(), secret) {
		t.Error("a call's text is in the log")
	}
}

func TestAPausedSandboxIsListedAsSuchAndRunsNothingUnlessTrafficResumesIt(t *testing.T) {
	stack := newStack(t)
	client := mcptest.Connect(t, stack.API, AnnKey)
	pause := func(body string) string {
		id := stack.API.Call(t, AnnKey, "POST /sandboxes", body).Is(t, 201).Text("sandboxID")
		stack.API.Call(t, AnnKey, "POST /sandboxes/"+id+"/pause", "").Is(t, 204)
		return id
	}
	paused := pause(`{"templateID": "base", "metadata": {"task": "paused"}}`)
	checkFields(t, client.Call(t, "list_sandboxes", args{"metadata": args{"task": "paused"}}),
		map[string]string{"sandboxes.0.status": "paused", "sandboxes.0.endsAt": "<nil>"})
	client.Refused(t, "run_command", args{"sandbox": paused, "command": "true"}, "is paused; resume it")

	resumable := pause(`{"templateID": "base", "autoResume": {"enabled": true}}`)
	ran := client.Call(t, "run_command", args{"sandbox": resumable, "command": "echo awake"})
	checkFields(t, ran, map[string]string{"stdout": "awake\n"})
}
