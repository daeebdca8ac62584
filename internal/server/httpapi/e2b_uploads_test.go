package httpapi

import (
	"strconv"
	"testing"
	"time"
)

func TestAnUploadLinkExpires(t *testing.T) {
	now := time.Now().Unix()
	for expires, want := range map[string]bool{
		strconv.FormatInt(now+600, 10): false,
		strconv.FormatInt(now-1, 10):   true,
		"":                             true,
	} {
		if got := (uploadGrant{expires: expires}).hasExpired(); got != want {
			t.Errorf("%q: got %t", expires, got)
		}
	}
}
