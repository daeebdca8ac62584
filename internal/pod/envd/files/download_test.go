package files

import (
	"compress/gzip"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
)

func TestADownloadIsWholeOrARangeOrSaysWhyNot(t *testing.T) {
	f := newFixture(t)
	f.putOddities()
	for _, test := range []struct {
		query   string
		headers []string
		status  int
		want    string
	}{
		{"path=file", nil, 200, "old"},
		{"path=file", []string{"Range: bytes=1-", "Accept-Encoding: gzip"}, 206, "ld"},
		{"path=file", []string{"Range: bytes=7-"}, 416, ""},
		{"path=file", []string{"Range: bytes=1-", "Accept-Encoding: gzip, identity;q=0"}, 406, `"code":406`},
		{"path=file", []string{"Accept-Encoding: br, *;q=0"}, 406, "identity"},
		{"path=file&username=ghost", nil, 401, "invalid username"},
		{"path=missing", nil, 404, "path '" + f.path("missing") + "' does not exist"},
		{"path=file/below", nil, 404, "does not exist"},
		{"path=folder", nil, 400, "is a directory"},
		{"path=pipe", nil, 400, "is a pipe"},
		{"path=loop", nil, 400, "too many levels"},
	} {
		f.wantReply(f.call(http.MethodGet, "/files?"+test.query, "", test.headers...), test.status, test.want)
	}
}

func TestADownloadIsCompressedIfTheClientAcceptsThat(t *testing.T) {
	f := newFixture(t)
	f.put("file", large)
	for accepted, wantGzip := range map[string]bool{
		"gzip, deflate": true, "GZIP;q=0.5": true, "*": true, "gzip, identity; q=0": true,
		"gzip;q=0, *": false, "br": false,
	} {
		got := f.call(http.MethodGet, "/files?path=file", "", "Accept-Encoding: "+accepted)
		if isGzip := got.header.Get("Content-Encoding") == "gzip"; isGzip != wantGzip {
			t.Fatalf("%s: got %v", accepted, got.header)
		}
		if wantGzip {
			reader, err := gzip.NewReader(strings.NewReader(got.body))
			f.must(err)
			data, err := io.ReadAll(reader)
			f.must(err)
			got.body = string(data)
		}
		if got.body != large {
			t.Errorf("%s: got %d bytes", accepted, len(got.body))
		}
	}
}

func TestALargeFileIsCompressedOnlyOnRequest(t *testing.T) {
	f := newFixture(t)
	f.put("file", strings.Repeat("a", maxCompressedUnasked+1))
	for accepted, want := range map[string]string{"gzip": "gzip", "gzip, deflate": ""} {
		got := f.call(http.MethodGet, "/files?path=file", "", "Accept-Encoding: "+accepted)
		if got.header.Get("Content-Encoding") != want {
			t.Errorf("%s: got %v", accepted, got.header)
		}
	}
}

func TestADownloadDoesNotWaitForOthersToBeCompressed(t *testing.T) {
	f := newFixture(t)
	f.put("file", "plain")
	for range maxCompressions {
		f.service.compressions <- struct{}{}
	}
	if got := f.call(http.MethodGet, "/files?path=file", "", "Accept-Encoding: gzip"); got.body != "plain" {
		t.Errorf("got %q", got.body)
	}
}

func TestADownloadSaysWhatItIs(t *testing.T) {
	f := newFixture(t)
	f.put(`a "b".png`, "")
	got := f.call(http.MethodGet, "/files?path=a+%22b%22.png", "", "Accept-Encoding: gzip")
	for name, want := range map[string]string{
		"Content-Type": "image/png", "Content-Length": "0", "Content-Disposition": `inline; filename="a \"b\".png"`,
	} {
		if got.header.Get(name) != want {
			t.Errorf("%s: got %q, want %q", name, got.header.Get(name), want)
		}
	}
}

func TestAFileOfTheKernelsIsReadToItsEnd(t *testing.T) {
	f := newFixture(t)
	want, err := os.ReadFile("/proc/self/cmdline")
	f.must(err)
	if got := f.call(http.MethodGet, "/files?path=/proc/self/cmdline", ""); got.body != string(want) {
		t.Errorf("got %q, want %q", got.body, want)
	}
}
