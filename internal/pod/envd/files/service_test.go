package files

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/filesystempb"
)

func TestAnEntryIsDescribedAsClientsExpect(t *testing.T) {
	f := newFixture(t)
	f.putOddities()
	f.must(os.Chmod(f.path("file"), 0o640))
	f.must(os.Chtimes(f.path("file"), time.Time{}, time.Unix(1234, 0)))
	f.must(os.Symlink("file", f.path("link")))
	f.must(os.Symlink("nowhere", f.path("dangling")))
	if got := f.stat("~/file"); got.GetName() != "file" || got.GetPath() != f.path("file") || got.GetSize() != 3 ||
		got.GetMode() != 0o640 || got.GetModifiedTime().GetSeconds() != 1234 || got.SymlinkTarget != nil {
		t.Errorf("got %v", got)
	}
	for name, want := range map[string]string{
		"file":     "FILE_TYPE_FILE",
		"folder":   "FILE_TYPE_DIRECTORY",
		"pipe":     "FILE_TYPE_UNSPECIFIED",
		"link":     "FILE_TYPE_FILE" + f.path("file"),
		"dangling": "FILE_TYPE_SYMLINK" + f.path("nowhere"),
	} {
		entry := f.stat(name)
		if got := entry.GetType().String() + entry.GetSymlinkTarget(); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func (f *fixture) list(path string, depth uint32) ([]string, error) {
	reply, err := f.client.ListDir(f.Context(), connect.NewRequest(&filesystempb.ListDirRequest{Path: path, Depth: depth}))
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, entry := range reply.Msg.GetEntries() {
		paths = append(paths, strings.TrimPrefix(entry.GetPath(), f.home+"/"))
	}
	return paths, nil
}

func TestAListingIsInOrderAndFollowsNoLinkInIt(t *testing.T) {
	f := newFixture(t)
	f.put("b/c/d", "")
	f.put("a\xff", "")
	f.must(os.Symlink("b", f.path("link")))
	for _, test := range []struct {
		path  string
		depth uint32
		want  []string
	}{
		{"", 0, []string{"a\uFFFD", "b", "link"}},
		{".", 2, []string{"a\uFFFD", "b", "b/c", "link"}},
		{"~", 9, []string{"a\uFFFD", "b", "b/c", "b/c/d", "link"}},
		{"link", 1, []string{"link/c"}},
	} {
		if got, err := f.list(test.path, test.depth); err != nil || !slices.Equal(got, test.want) {
			t.Errorf("%q to the depth %d: got %q and %v", test.path, test.depth, got, err)
		}
	}
}

func TestAListingIsBounded(t *testing.T) {
	f := newFixture(t)
	f.put("a/b", "")
	f.put("a/c", "")
	for _, test := range []struct {
		list listing
		want error
	}{
		{listing{namesLeft: 3, bytesLeft: 1 << 20}, nil},
		{listing{namesLeft: 2, bytesLeft: 1 << 20}, errListingTooLong},
		{listing{namesLeft: 3, bytesLeft: 10}, errListingTooLong},
	} {
		if err := test.list.add(t.Context(), f.home, 2); !errors.Is(err, test.want) {
			t.Errorf("got %v, want %v", err, test.want)
		}
	}
}

func (f *fixture) makeDir(path string) error {
	_, err := f.client.MakeDir(f.Context(), connect.NewRequest(&filesystempb.MakeDirRequest{Path: path}))
	return err
}

func (f *fixture) move(source, destination string) error {
	_, err := f.client.Move(f.Context(), connect.NewRequest(&filesystempb.MoveRequest{
		Source: source, Destination: destination,
	}))
	return err
}

func (f *fixture) remove(path string) error {
	_, err := f.client.Remove(f.Context(), connect.NewRequest(&filesystempb.RemoveRequest{Path: path}))
	return err
}

func TestEntriesAreMadeMovedAndRemoved(t *testing.T) {
	f := newFixture(t)
	f.must(f.makeDir("a/b"))
	f.wantOwned("a", "drwxr-xr-x")
	f.wantOwned("a/b", "drwxr-xr-x")

	f.put("a/b/file", "text")
	f.must(f.move("a", "a"))
	f.must(f.move("a", "new/parent"))
	f.wantOwned("new", "drwxr-xr-x")
	f.wantAbsent("a")

	f.must(os.Symlink("new", f.path("link")))
	for _, path := range []string{"link", "missing", "new/parent/b/file/below"} {
		f.must(f.remove(path))
	}
	f.wantContent("new/parent/b/file", "text")
	f.must(f.remove("new"))
	f.wantAbsent("new")
}

func TestEachFailureHasTheCodeThatClientsActOn(t *testing.T) {
	f := newFixture(t)
	f.putOddities()
	stat := func(path, authorization string) error {
		request := connect.NewRequest(&filesystempb.StatRequest{Path: path})
		request.Header().Set("Authorization", authorization)
		_, err := f.client.Stat(t.Context(), request)
		return err
	}
	list := func(path string) error {
		_, err := f.list(path, 1)
		return err
	}
	f.wantCode(stat("file", "Basic Z2hvc3Q6"), connect.CodeUnauthenticated)
	f.wantCode(stat("missing", ""), connect.CodeNotFound)
	f.wantCode(stat("file/below", ""), connect.CodeNotFound)
	f.wantCode(stat("a\x00b", ""), connect.CodeInvalidArgument)
	f.wantCode(stat(strings.Repeat("a", 300), ""), connect.CodeInvalidArgument)
	f.wantCode(list("missing"), connect.CodeNotFound)
	f.wantCode(list("pipe"), connect.CodeInvalidArgument)
	f.wantCode(list("loop"), connect.CodeInvalidArgument)
	f.wantCode(f.makeDir("folder"), connect.CodeAlreadyExists)
	f.wantCode(f.makeDir("file"), connect.CodeInvalidArgument)
	f.wantCode(f.makeDir("file/below"), connect.CodeInvalidArgument)
	f.wantCode(f.move("missing", "made/up"), connect.CodeNotFound)
	f.wantCode(f.move("", "elsewhere"), connect.CodeInvalidArgument)
	f.wantCode(f.move("file", "folder"), connect.CodeInvalidArgument)
	f.wantCode(f.move("folder", "folder/itself"), connect.CodeInvalidArgument)
	f.wantCode(f.remove(""), connect.CodeInvalidArgument)
	f.wantCode(checkRemovable("//", "/"), connect.CodeInvalidArgument)
	f.wantAbsent("made")
	f.wantContent("file", "old")
}

func TestAMoveByCopyKeepsWhatARenameWould(t *testing.T) {
	f := newFixture(t)
	f.wantReply(f.call("POST", "/files?path=from/sub/run", "text", octets, "X-Metadata-Key: value"), 200, "")
	f.must(os.Chmod(f.path("from/sub/run"), 0o750))
	f.must(os.Chtimes(f.path("from/sub/run"), time.Time{}, time.Unix(1234, 0)))
	f.must(os.Symlink("sub/run", f.path("from/link")))

	f.must(moveByCopy(t.Context(), f.path("from"), f.path("to")))
	f.wantContent("to/link", "text")
	f.wantOwned("to/sub", "drwxr-xr-x")
	f.wantOwned("to/sub/run", "-rwxr-x---")
	if got := f.stat("to/sub/run"); got.GetModifiedTime().GetSeconds() != 1234 || got.GetMetadata()["key"] != "value" {
		t.Errorf("got %v", got)
	}
	if got, err := f.list("", 1); err != nil || !slices.Equal(got, []string{"to"}) {
		t.Errorf("got %q and %v", got, err)
	}
}

func TestAMoveByCopyThatFailsLeavesTheSource(t *testing.T) {
	f := newFixture(t)
	f.putOddities()
	f.must(f.move("pipe", "folder/pipe"))
	f.wantCode(moveByCopy(t.Context(), f.path("folder"), f.path("to")), connect.CodeInvalidArgument)
	want := []string{"file", "folder", "folder/inner", "folder/pipe", "loop"}
	if got, err := f.list("", 2); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v", got, err)
	}
}
