package files

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"
)

const (
	octets   = "Content-Type: application/octet-stream"
	formData = "Content-Type: multipart/form-data; boundary=B"
	gzipped  = "Content-Encoding: gzip"
	formEnd  = "--B--\r\n"
)

// large is too much to be staged in memory.
var large = strings.Repeat("0123456789", maxStagedInMemory/4)

func part(field, filename, content string) string {
	return fmt.Sprintf("--B\r\nContent-Disposition: form-data; name=%q; filename=%q\r\n\r\n%s\r\n",
		field, filename, content)
}

func compress(text string) string {
	var buffer bytes.Buffer
	compressor := gzip.NewWriter(&buffer)
	_, _ = compressor.Write([]byte(text))
	compressor.Close()
	return buffer.String()
}

func TestAnUploadArrivesInEachForm(t *testing.T) {
	const content = "a\x00\xff\r\n"
	for _, test := range []struct {
		query, body string
		headers     []string
		want        string
	}{
		{"?path=a/b", content, []string{octets}, "a/b"},
		{"?path=~/a/b", compress(content), []string{octets, gzipped}, "a/b"},
		{"", part("note", "x", "") + part("file", "a/é b", content) + formEnd, []string{formData}, "a/é b"},
		{"", compress(part("file", "a/%22b%22", content) + formEnd), []string{formData, gzipped}, `a/"b"`},
		{"", part("file", `a/\"b`, content) + formEnd, []string{formData}, `a/\"b`},
		{"", strings.Replace(part("file", "a/N", content), "N", `\(b`, 1) + formEnd, []string{formData}, `a/\(b`},
		{"", strings.Replace(part("file", "a/N", content), "N", `b\`, 1) + formEnd, []string{formData}, `a/b\`},
		{"?path=a/signed", part("file", "other", content) + formEnd, []string{formData}, "a/signed"},
	} {
		f := newFixture(t)
		got := f.call("POST", "/files"+test.query, test.body, test.headers...)
		f.wantReply(got, 200, fmt.Sprintf(`[{"name":%q,"path":%q,"type":"file"}]`, test.want[2:], f.path(test.want)))
		f.wantContent(test.want, content)
		f.wantOwned(test.want, "-rw-r--r--")
		f.wantOwned("a", "drwxr-xr-x")
	}
}

func TestAnOverwriteKeepsTheFilesModeAndLinks(t *testing.T) {
	f := newFixture(t)
	f.put("file", "the old text")
	f.must(os.Chmod(f.path("file"), 0o755))
	f.must(os.Link(f.path("file"), f.path("twin")))
	for _, content := range []string{"short", large, ""} {
		f.wantReply(f.call("POST", "/files?path=file", content, octets), 200, "")
		f.wantContent("twin", content)
	}
	f.wantOwned("file", "-rwxr-xr-x")
}

func TestAnUploadThroughALinkLeavesTheTargetsOwner(t *testing.T) {
	f := newFixture(t)
	f.put("target", "old")
	f.must(os.Symlink("target", f.path("link")))
	owner := f.stat("target").GetOwner()
	f.wantReply(f.call("POST", "/files?path=link", "new", octets), 200, "")
	f.wantContent("target", "new")
	if got := f.stat("target").GetOwner(); got != owner {
		t.Errorf("the target went from %s to %s", owner, got)
	}
}

func TestEachUploadReplacesTheMetadata(t *testing.T) {
	f := newFixture(t)
	form := part("file", "a", "1") + part("file", "b", "2") + formEnd
	got := f.call("POST", "/files", form, formData, "X-Metadata-Author: Ann B", "X-Metadata-Empty: ")
	f.wantReply(got, 200, `"metadata":{"author":"Ann B","empty":""}`)
	f.wantReply(f.call("POST", "/files?path=a", "", octets, "X-Metadata-Stage: two"), 200, "")
	for name, want := range map[string]map[string]string{"a": {"stage": "two"}, "b": {"author": "Ann B", "empty": ""}} {
		if got := f.stat(name).GetMetadata(); !maps.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestABadUploadIsRefusedAndChangesNothing(t *testing.T) {
	f := newFixture(t)
	f.putOddities()
	cutShort := compress(large)[:100]
	for _, test := range []struct {
		query, body string
		headers     []string
		status      int
		message     string
	}{
		{"path=file&username=ghost", "", []string{octets}, 401, "invalid username"},
		{"", "", []string{octets}, 400, "needs the query parameter path"},
		{"path=folder", "", []string{octets}, 400, "is a directory"},
		{"path=pipe", "", []string{octets}, 400, "is a pipe"},
		{"path=file/below", "", []string{octets}, 400, "not a directory"},
		{"path=file", "", []string{"Content-Type: text/plain"}, 400, "send multipart/form-data"},
		{"path=file", "", []string{octets, "Content-Encoding: br"}, 400, "send gzip"},
		{"path=file", "plain words only", []string{octets, gzipped}, 400, "not gzip"},
		{"path=file", cutShort, []string{octets, gzipped}, 400, "cannot read the file"},
		{"path=new", cutShort, []string{octets, gzipped}, 400, "cannot read the file"},
		{"", part("file", "file", large), []string{formData}, 400, "cannot read the file"},
		{"", "--B\r\nContent-Disposition: ;\r\n\r\n\r\n" + formEnd, []string{formData}, 400, "Content-Disposition"},
		{"", "no form", []string{formData}, 400, "cannot read the form"},
		{"", part("other", "new", "") + formEnd, []string{formData}, 400, "no part named"},
		{"", part("file", "", "") + formEnd, []string{formData}, 400, "has no name"},
		{"", part("file", "a", "") + part("file", "./a", "") + formEnd, []string{formData}, 400, "two files"},
		{"path=file", "", []string{octets, "X-Metadata-: a"}, 400, "1 to 246 bytes"},
		{"path=file", "", []string{octets, "X-Metadata-" + large[:247] + ": a"}, 400, "1 to 246 bytes"},
		{"path=file", "", []string{octets, "X-Metadata-A: é"}, 400, "printable"},
		{"path=file", "", []string{octets, "X-Metadata-A: " + large[:4087]}, 400, "4097 bytes"},
	} {
		f.wantReply(f.call("POST", "/files?"+test.query, test.body, test.headers...), test.status, test.message)
		f.wantContent("file", "old")
		f.wantAbsent("new")
	}
}

func TestAFullDiskIsA507AndLeavesTheOldFile(t *testing.T) {
	f := newFixture(t)
	f.put("file", "old")
	for _, name := range []string{"file", "new"} {
		content := io.MultiReader(strings.NewReader(large), iotest.ErrReader(syscall.ENOSPC))
		_, err := f.service.write(fileWrite{path: f.path(name), content: content})
		recorder := httptest.NewRecorder()
		writeError(recorder, err)
		f.wantReply(reply{status: recorder.Code, body: recorder.Body.String()}, 507, "not enough disk space")
	}
	f.wantContent("file", "old")
	if got, err := f.list("", 1); err != nil || len(got) != 1 {
		t.Errorf("got %q and %v", got, err)
	}
}

func TestComposeJoinsFilesAndRemovesThem(t *testing.T) {
	f := newFixture(t)
	f.putOddities()
	f.put("big", large)
	for _, test := range []struct {
		body    string
		status  int
		message string
	}{
		{`{`, 400, "JSON"},
		{`{"destination": "out"}`, 400, "needs source_paths"},
		{`{"source_paths": ["file"], "destination": "out", "username": "ghost"}`, 401, "invalid username"},
		{`{"source_paths": ["file", "missing"], "destination": "out"}`, 404, "does not exist"},
		{`{"source_paths": ["pipe"], "destination": "out"}`, 400, "is a pipe"},
		{`{"source_paths": ["file"], "destination": "./file"}`, 400, "both a source and the destination"},
		{`{"source_paths": ["file"], "destination": "folder"}`, 400, "is a directory"},
		{`{"source_paths": ["file", "folder/inner", "big", "file"], "destination": "a/out"}`, 200, `{"name":"out"`},
	} {
		f.wantReply(f.call("POST", "/files/compose", test.body), test.status, test.message)
	}
	f.wantContent("a/out", "old"+large+"old")
	f.wantOwned("a/out", "-rw-r--r--")
	f.wantAbsent("file")
	f.wantAbsent("big")
}

func TestContentsPassThroughWithoutBeingHeld(t *testing.T) {
	f := newFixture(t)
	content := strings.Repeat("a", 32<<20)
	form := part("file", "big", content) + formEnd
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f.wantReply(f.call("POST", "/files", form, formData), 200, "")
	f.wantReply(f.call("POST", "/files?path=big", content, octets), 200, "")
	f.wantReply(f.call(http.MethodGet, "/files?path=big", "", "Accept-Encoding: gzip"), 200, "")
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 8<<20 {
		t.Errorf("moving 32 MiB three times allocated %d MiB", allocated>>20)
	}
}
