package apis_test

import (
	"errors"
	"net/http"
	"net/url"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
)

func TestALinkIsGoodOnlyForWhatWasSigned(t *testing.T) {
	// OpenSSL made these from "a b.txt:read::token" and "a.txt:write:root:token:100".
	const (
		read      = "&signature=v1_VtvWmRAG//CWNEQmqUFXjEg3/AjstLtRw1GeOQ95t44"
		write     = "&signature=v1_Au6kyINdpw6ou+QV/aferdJKR1fvaHD8SDMgIackDHE"
		asRoot    = "path=a.txt&username=root"
		get, post = http.MethodGet, http.MethodPost
	)
	tests := []struct {
		name, method, query, token string
		now                        int64
		want                       error
	}{
		{"a download", get, "path=a+b.txt" + read, "token", 500, nil},
		{"its headers", http.MethodHead, "path=a+b.txt" + read, "token", 500, nil},
		{"an upload in its last second", post, asRoot + "&signature_expiration=100" + write, "token", 100, nil},
		{"a second later", post, asRoot + "&signature_expiration=100" + write, "token", 101, apis.ErrLinkExpired},
		{"a later expiry", post, asRoot + "&signature_expiration=200" + write, "token", 101, apis.ErrLinkInvalid},
		{"no expiry", post, asRoot + write, "token", 101, apis.ErrLinkInvalid},
		{"an expiry in words", post, asRoot + "&signature_expiration=soon" + write, "token", 0, apis.ErrLinkMalformed},
		{"another operation", post, "path=a+b.txt" + read, "token", 0, apis.ErrLinkInvalid},
		{"another path", get, "path=c" + read, "token", 0, apis.ErrLinkInvalid},
		{"another user", get, "path=a+b.txt&username=root" + read, "token", 0, apis.ErrLinkInvalid},
		{"another token", get, "path=a+b.txt" + read, "other", 0, apis.ErrLinkInvalid},
		{"no signature", get, "path=a+b.txt", "token", 0, apis.ErrLinkUnsigned},
		{"no token yet", get, "signature=" + apis.SignedLink{Operation: apis.LinkRead}.Sign(""), "", 0, apis.ErrLinkInvalid},
		{
			"a download's fields split anew", post,
			"path=a&username=b:read:&signature=" + apis.SignedLink{Path: "a:write:b", Operation: apis.LinkRead}.Sign("token"),
			"token", 0, apis.ErrLinkInvalid,
		},
	}
	for _, test := range tests {
		query, err := url.ParseQuery(test.query)
		if err != nil {
			t.Fatal(err)
		}
		link, err := apis.ParseSignedLink(test.method, query)
		if err == nil {
			err = link.Verify(test.token, time.Unix(test.now, 0))
		}
		if !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", test.name, err, test.want)
		}
	}
}
