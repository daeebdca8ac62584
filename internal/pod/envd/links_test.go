package envd

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
)

// signedQuery returns the query of a link to the file "a" that lasts for that long.
func signedQuery(operation apis.LinkOperation, token string, life time.Duration) string {
	expiration := time.Now().Add(life).Unix()
	link := apis.SignedLink{Operation: operation, Path: "a", Expiration: &expiration}
	return "?" + url.Values{
		apis.LinkPathParameter:       {link.Path},
		apis.LinkExpirationParameter: {strconv.FormatInt(expiration, 10)},
		apis.LinkSignatureParameter:  {link.Sign(token)},
	}.Encode()
}

func TestASignedLinkOpensOneFileAndNothingElse(t *testing.T) {
	d := serveDaemon(t)
	if status, _ := d.call(t, "GET /files"+signedQuery(apis.LinkRead, "", time.Hour), "", ""); status != 401 {
		t.Errorf("before it was armed, the daemon answered %d", status)
	}
	d.State().Arm("token", nil)
	read, write := signedQuery(apis.LinkRead, "token", time.Hour), signedQuery(apis.LinkWrite, "token", time.Hour)
	expired := signedQuery(apis.LinkRead, "token", -time.Hour)
	for _, test := range []struct {
		route, token string
		status       int
		reply        string
	}{
		{"GET /files" + read, "", http.StatusNotFound, "/home/user/a' does not exist"},
		{"GET /files?path=a", "token", http.StatusNotFound, "/home/user/a' does not exist"},
		{"POST /files" + write, "", http.StatusBadRequest, "send multipart/form-data"},
		{"POST /files" + read, "", http.StatusUnauthorized, "invalid signature"},
		{"GET /files" + signedQuery(apis.LinkRead, "other", time.Hour), "", http.StatusUnauthorized, "invalid signature"},
		{"GET /files" + expired, "token", http.StatusUnauthorized, `{"code":401,"message":"signature is already expired"}`},
		{"POST /files/compose" + write, "", http.StatusUnauthorized, "token"},
		{"GET /metrics" + read, "", http.StatusUnauthorized, "token"},
		{"GET /metrics", "token", http.StatusOK, `"cpu_count":`},
	} {
		status, reply := d.call(t, test.route, test.token, "")
		if status != test.status || !strings.Contains(reply, test.reply) {
			t.Errorf("%s: got %d %s, want %d %s", test.route, status, reply, test.status, test.reply)
		}
	}
}
