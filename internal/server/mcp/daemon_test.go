package mcp

import (
	"io"
	"net/http"
	"strings"
	"testing"
)

// fixedReply stands for whatever the sandbox's user has put in the daemon's place.
type fixedReply struct {
	status int
	body   string
}

func (r fixedReply) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{
		StatusCode: r.status,
		Header:     http.Header{"Location": {"/elsewhere"}},
		Body:       io.NopCloser(strings.NewReader(r.body)),
	}, nil
}

func TestADownloadCopesWithAnyReply(t *testing.T) {
	tests := []struct {
		name        string
		reply       fixedReply
		want        string
		wantErr     string
		callerFault bool
	}{
		{"a range", fixedReply{206, "cdefgh"}, "cde", "", false},
		{"the whole file", fixedReply{200, "abcdefgh"}, "cde", "", false},
		{"a whole file that is too short", fixedReply{200, "a"}, "", "", false},
		{"a redirect", fixedReply{302, ""}, "", "the daemon answered 302", false},
		{"a refusal", fixedReply{404, `{"message": "no such file"}`}, "", "no such file", true},
		{"a huge error", fixedReply{500, `{"message": "` + strings.Repeat("x", 1<<20) + `"}`}, "", "the daemon answered 500",
			false},
	}
	for _, tt := range tests {
		data, err := newDaemon(tt.reply, "").download(t.Context(), "file", 2, 3)
		var message string
		if err != nil {
			message = err.Error()
		}
		if string(data) != tt.want || message != tt.wantErr || isCallersFault(err) != tt.callerFault {
			t.Errorf("%s gives %q and the error %#v", tt.name, data, err)
		}
	}
}
