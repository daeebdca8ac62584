package forwarder

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/sandboxes"
)

func TestOnlyAReplyWithAnOriginOfItsOwnIsLeftAlone(t *testing.T) {
	sent := http.Header{headerPolicy: {"own"}, "Set-Cookie": {"a=b"}, "Location": {"/next"}}
	confined := []string{"sandbox", "own"}
	for _, test := range []struct {
		name string
		to   target
		port int
		want http.Header
	}{
		{"a host", target{form: byHost}, 80, sent},
		{"the daemon's host", target{form: byHost}, apis.EnvdPort,
			http.Header{headerPolicy: confined, "Location": {"/next"}}},
		{"a header", target{form: byHeader}, 80,
			http.Header{headerPolicy: confined, "Set-Cookie": {"a=b"}, "Location": {"/next"}}},
		{"a path", target{form: byPath, prefix: "/sandbox/n"}, 80,
			http.Header{headerPolicy: confined, "Location": {"/sandbox/n/next"}}},
	} {
		got := sent.Clone()
		confine(got, test.to, test.port)
		if diff := cmp.Diff(test.want, got); diff != "" {
			t.Errorf("%s: -want +got:\n%s", test.name, diff)
		}
	}
}

func TestARedirectThatNeedsNoPrefixGetsNone(t *testing.T) {
	for _, location := range []string{"next", "//elsewhere.test/", "https://elsewhere.test/", "/sandbox/n/next"} {
		header := http.Header{"Location": {location}}
		confine(header, target{form: byPath, prefix: "/sandbox/n"}, 80)
		if got := header.Get("Location"); got != location {
			t.Errorf("%s became %s", location, got)
		}
	}
}

func TestASandboxWithNoDaemonSaysSoInTheCallersProtocol(t *testing.T) {
	for _, test := range []struct {
		name, path, contentType string
		mode                    apis.EnvdMode
		status                  int
		want                    string
	}{
		{"a file", "/files", "", "", 501, `{"code":501,"message":"the sandbox is running, but has no daemon`},
		{"a stream", "/process.Process/Start", "application/connect+json", "", 200, `"code":"unimplemented"`},
		{"its health", "/health", "", "", 204, ""},
		{"a daemon that is down", "/health", "", apis.EnvdBuiltin, 502, "does not answer"},
	} {
		t.Run(test.name, func(t *testing.T) {
			found := &sandboxes.Sandbox{Sandbox: &sandbox.Sandbox{}}
			found.Envd = test.mode
			r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, test.path, nil)
			r.Header.Set("Content-Type", test.contentType)
			w := httptest.NewRecorder()
			answerFailure(w, r, target{path: test.path}, &destination{sandbox: found, port: apis.EnvdPort}, syscall.ECONNREFUSED)
			if w.Code != test.status || !strings.Contains(w.Body.String(), test.want) {
				t.Errorf("got %d: %q", w.Code, w.Body)
			}
		})
	}
}

func TestCookiesOfThePagesHostNeverReachASandbox(t *testing.T) {
	for form, want := range map[form]string{byHost: "a=b", byHeader: "a=b", byPath: "", bySignature: ""} {
		in := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/files", nil)
		in.Header.Set("Cookie", "a=b")
		request := &httputil.ProxyRequest{In: in, Out: in.Clone(t.Context())}
		f := New(Options{CallerOf: func(*http.Request) (auth.Caller, bool) { return auth.Caller{}, false }})
		f.rewrite(request, target{form: form}, &destination{pod: &corev1.Pod{}, port: 80})
		if got := request.Out.Header.Get("Cookie"); got != want {
			t.Errorf("form %v passed on %q, want %q", form, got, want)
		}
	}
}
