package files

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/pod/envd/account"
)

// fixture is a service behind a real HTTP server, in an image that has E2B's user.
type fixture struct {
	*testing.T
	service *Service
	server  *httptest.Server
	client  filesystempb.FilesystemClient
	home    string
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	root := t.TempDir()
	f := &fixture{T: t, home: root + "/home/user", service: New(account.New(account.Options{Root: root}))}
	// Under root, the user is another one, so that the tests also see files change hands.
	uid, gid := os.Geteuid(), os.Getegid()
	if uid == 0 {
		uid, gid = 1000, 1000
	}
	f.put("../../etc/passwd", fmt.Sprintf("user:x:%d:%d::/home/user:\n", uid, gid))
	f.put("../../etc/group", fmt.Sprintf("staff:x:%d:\n", gid))
	_, err := f.service.accounts.Lookup("")
	f.must(err)

	mux := http.NewServeMux()
	mux.Handle(filesystempb.NewFilesystemHandler(f.service))
	mux.HandleFunc("GET /files", f.service.Download)
	mux.HandleFunc("POST /files", f.service.Upload)
	mux.HandleFunc("POST /files/compose", f.service.Compose)
	f.server = httptest.NewServer(mux)
	t.Cleanup(f.service.Close)
	t.Cleanup(f.server.Close)
	f.client = filesystempb.NewFilesystemClient(f.server.Client(), f.server.URL, connect.WithProtoJSON())
	return f
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) path(name string) string { return filepath.Join(f.home, name) }

func (f *fixture) put(name, content string) {
	f.Helper()
	f.must(os.MkdirAll(filepath.Dir(f.path(name)), 0o755))
	f.must(os.WriteFile(f.path(name), []byte(content), 0o644))
}

// putOddities makes the file "file", the folder "folder", the FIFO "pipe" and the link "loop" to itself.
func (f *fixture) putOddities() {
	f.put("file", "old")
	f.put("folder/inner", "")
	f.must(syscall.Mkfifo(f.path("pipe"), 0o644))
	f.must(os.Symlink("loop", f.path("loop")))
}

func (f *fixture) wantContent(name, want string) {
	f.Helper()
	got, err := os.ReadFile(f.path(name))
	if err != nil || string(got) != want {
		f.Errorf("%s has %d bytes, %.40q, and %v; want %d bytes, %.40q", name, len(got), got, err, len(want), want)
	}
}

func (f *fixture) wantAbsent(name string) {
	f.Helper()
	if _, err := os.Lstat(f.path(name)); err == nil {
		f.Errorf("%s exists", name)
	}
}

func (f *fixture) stat(path string) *filesystempb.EntryInfo {
	f.Helper()
	reply, err := f.client.Stat(f.Context(), connect.NewRequest(&filesystempb.StatRequest{Path: path}))
	f.must(err)
	return reply.Msg.GetEntry()
}

func (f *fixture) wantOwned(path, permissions string) {
	f.Helper()
	if got := f.stat(path); got.GetOwner() != "user" || got.GetGroup() != "staff" || got.GetPermissions() != permissions {
		f.Errorf("got %v, want user:staff and %s", got, permissions)
	}
}

type reply struct {
	status int
	header http.Header
	body   string
}

// call sends a request with headers of the form "Name: value". It accepts no compression unless they say so.
func (f *fixture) call(method, target, body string, headers ...string) reply {
	f.Helper()
	request, err := http.NewRequestWithContext(f.Context(), method, f.server.URL+target, strings.NewReader(body))
	f.must(err)
	request.Header.Set("Accept-Encoding", "identity")
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	response, err := f.server.Client().Do(request)
	f.must(err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	f.must(err)
	return reply{status: response.StatusCode, header: response.Header, body: string(data)}
}

func (f *fixture) wantReply(got reply, status int, text string) {
	f.Helper()
	if got.status != status || !strings.Contains(got.body, text) {
		f.Errorf("got %d %.300s, want %d with %q", got.status, got.body, status, text)
	}
}

func (f *fixture) wantCode(err error, want connect.Code) {
	f.Helper()
	if err == nil || connect.CodeOf(err) != want {
		f.Errorf("got %v, want %v", err, want)
	}
}
