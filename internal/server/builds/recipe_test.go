package builds

import (
	"testing"

	"helm-sandbox/internal/core/manifest"
)

func TestCommandsRunAsTheLastUser(t *testing.T) {
	for _, c := range []struct {
		entry      manifest.Object
		last, want string
	}{
		{manifest.Object{"user": "ann"}, "", "ann"},
		{manifest.Object{"user": "ann"}, "bob", "bob"},
		{manifest.Object{"templateRef": "shared"}, "bob", "bob"},
		{manifest.Object{}, "bob", ""},
		{manifest.Object{}, "0:0", "0:0"},
	} {
		if setDefaultUser(c.entry, c.last); manifest.Text(c.entry, "user") != c.want {
			t.Errorf("after USER %q, the entry is %v", c.last, c.entry)
		}
	}
}
