package process

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/proto"

	"helm-sandbox/internal/apis/envd/processpb"
)

func TestTheEndSaysHowACommandEnded(t *testing.T) {
	s := newSandbox(t)
	type end = processpb.ProcessEvent_EndEvent
	for line, want := range map[string]*end{
		"true":       {Exited: true, Status: "exit status 0"},
		"exit 3":     {ExitCode: 3, Exited: true, Status: "exit status 3", Error: new("exit status 3")},
		"kill -9 $$": {ExitCode: -1, Status: "signal: killed", Error: new("signal: killed")},
	} {
		h := s.start(shell(`printf 'a\377\000'; printf b >/dev/stderr; ` + line)).wait()
		if !proto.Equal(h.end, want) || h.stdout.String() != "a\xff\x00" || h.stderr.String() != "b" {
			t.Errorf("%s: got %q, %q, %v and %v; want %v", line, &h.stdout, &h.stderr, h.end, h.err, want)
		}
	}
}

func TestACommandsVariablesWinAndDoNotLast(t *testing.T) {
	s := newSandbox(t)
	const line = `printf '%s|%s|%s' "$SHARED" "$REPLACED" "$HOME"`
	const awkward = " $(a) 'b' \"c\"\n\\ é "
	request := shell(line)
	request.Process.Envs = map[string]string{"REPLACED": awkward}
	s.start(request).wantStdout("sandbox|" + awkward + "|" + s.home)
	s.start(shell(line)).wantStdout("sandbox|sandbox|" + s.home)
}

func TestACommandStartsInItsFolder(t *testing.T) {
	s := newSandbox(t)
	sub := filepath.Join(s.home, "sub")
	must(t, os.Mkdir(sub, 0o755))
	for cwd, want := range map[string]string{"": s.home, "sub": sub, "~/sub": sub, "/": "/"} {
		request := shell("pwd")
		request.Process.Cwd = &cwd
		s.start(request).wantStdout(want + "\n")
	}
}

func TestABadCommandIsRefused(t *testing.T) {
	s := newSandbox(t)
	type request = processpb.StartRequest
	for want, change := range map[string]func(*request){
		"names no program":             func(r *request) { r.Process = nil },
		`"absent" is not in PATH`:      func(r *request) { r.Process.Cmd = "absent" },
		"/absent: no such file":        func(r *request) { r.Process.Cmd = "/absent" },
		"the command has a NUL byte":   func(r *request) { r.Process.Args[1] = "a\x00" },
		"too long":                     func(r *request) { r.Process.Args[1] = strings.Repeat(" ", 3<<20) },
		"cwd '/absent' does not exist": func(r *request) { r.Process.Cwd = new("/absent") },
		"is not a folder":              func(r *request) { r.Process.Cwd = new("/dev/null") },
		"not a directory":              func(r *request) { r.Process.Cwd = new("/dev/null/below") },
		`"A=B" cannot name a variable`: func(r *request) { r.Process.Envs = map[string]string{"A=B": ""} },
		"the variable A has a NUL":     func(r *request) { r.Process.Envs = map[string]string{"A": "\x00"} },
		"the tag is longer":            func(r *request) { r.Tag = new(strings.Repeat("t", maxTagBytes+1)) },
		"at most 65535 columns":        func(r *request) { r.Pty = terminal(1<<16, 1) },
	} {
		r := shell("true")
		change(r)
		wantCode(t, s.start(r).err, connect.CodeInvalidArgument, want)
	}
}

func TestAnUnknownUserFailsToAuthenticate(t *testing.T) {
	s := newSandbox(t)
	request := connect.NewRequest(shell("true"))
	(&http.Request{Header: request.Header()}).SetBasicAuth("stranger", "")
	wantCode(t, s.startCall(t.Context(), request).err, connect.CodeUnauthenticated, `"stranger"`)
}

func TestTheFirstShellThatExistsIsUsed(t *testing.T) {
	sh, err := exec.LookPath("sh")
	must(t, err)
	if got := firstProgram([]string{"/absent/bash", "sh", "true"}); got != sh {
		t.Errorf("got %s, want %s", got, sh)
	}
	if got := firstProgram([]string{"/absent/bash", "/absent/sh"}); got != "/absent/sh" {
		t.Errorf("with no shell, got %s", got)
	}
}

func TestALoginShellKeepsTheImagesPath(t *testing.T) {
	s := newSandbox(t)
	must(t, os.WriteFile(filepath.Join(s.home, ".profile"), []byte("PATH=/usr/bin:/bin\n"), 0o644))
	const custom = "/it's $HOME/*:/bin"
	login := func(path string, args ...string) *processpb.StartRequest {
		config := &processpb.ProcessConfig{Cmd: clientShell, Args: args, Envs: map[string]string{"PATH": path}}
		return &processpb.StartRequest{Process: config}
	}
	const line = `echo "[$PATH]"`
	s.start(login(standardPath, "-l", "-c", line)).awaitOutput("[/usr/bin:/bin]")
	s.start(login(custom, "-l", "-c", line)).awaitOutput("[" + custom + ":/usr/bin:/bin]")

	request := login(custom, "-i", "-l")
	request.Pty = terminal(80, 24)
	h := s.start(request)
	must(t, s.send(t.Context(), h.pid, toTerminal(line+"\nPATH=/bin\n"+line+"\nexit\n")))
	h.awaitOutput("[" + custom + ":/usr/bin:/bin]")
	h.awaitOutput("[/bin]")
}

func TestRootRunsACommandAsAnotherUserWhoOwnsItsStreams(t *testing.T) {
	s := newSandbox(t)
	for _, size := range []*processpb.PTY{nil, terminal(80, 24)} {
		request := connect.NewRequest(shell(`: </dev/stdin && printf %s "$(id -u)" >/dev/stdout`))
		request.Msg.Pty = size
		request.Msg.Process.Cwd = new("/")
		(&http.Request{Header: request.Header()}).SetBasicAuth("54321", "")
		h := s.startCall(t.Context(), request)
		if os.Getuid() == 0 {
			h.wantStdout("54321")
		} else {
			wantCode(t, h.err, connect.CodeUnauthenticated, "without the right to become another user")
		}
	}
}
