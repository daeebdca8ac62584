package forwarder

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestARequestNamesASandboxInOneOfFourForms(t *testing.T) {
	id := strings.Repeat("a", 32)
	for _, test := range []struct {
		url, header string
		want        target
	}{
		{"http://api/sandboxes", "", target{}},
		{"http://api/sandbox/", "", target{}},
		{"http://80-short.d/x", "", target{}},
		{"http://80-" + id + ".d/x", "other", target{form: byHeader, reference: "other", path: "/x"}},
		{"http://80-" + id + ".d/sandbox/n/", "", target{form: byHost, reference: id, port: "80", path: "/sandbox/n/"}},
		{"http://80-" + strings.ToUpper(id) + ".d:1/", "", target{form: byHost, reference: id, port: "80", path: "/"}},
		{"http://api/files", "", target{form: bySignature, port: "49983", path: "/files"}},
		{"http://api/sandbox/n", "", target{form: byPath, reference: "n", path: "/", prefix: "/sandbox/n"}},
		{"http://api/sandbox/n/a/", "", target{form: byPath, reference: "n", path: "/a/", prefix: "/sandbox/n"}},
	} {
		r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, test.url, nil)
		r.Header.Set(headerSandboxID, test.header)
		if got := targetOf(r); got != test.want || Handles(r) != (test.want != target{}) {
			t.Errorf("%s: got %+v", test.url, got)
		}
	}
}

func TestAPortIsANumberFrom1To65535(t *testing.T) {
	for port, want := range map[string]int{
		"": 7, "1": 1, "65535": 65535, "080": 80,
		"0": 0, "65536": 0, "-1": 0, "http": 0, "80@host:81": 0,
	} {
		if got, err := (target{port: port}).portOr(7); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %d, %v", port, got, err)
		}
	}
}
