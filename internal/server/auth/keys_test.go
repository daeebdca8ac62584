package auth

import (
	"strings"
	"testing"
)

func TestKeysAreReadAsPeopleWriteThem(t *testing.T) {
	for _, text := range []string{
		"- {key: '0755', user: ann, team: blue, admin: true}", "\ufeffkeys:\r\n- Key: 0755\r\n  user: ann\r\n  team: blue\r\n  admin: Yes",
		`{"key": " 0755", "user": "ann", "team": "blue", "admin": "true",}`,
	} {
		keys, err := parse([]byte(text))
		if caller, _ := find(keys, "0755"); caller != (Caller{"ann", "blue", true}) {
			t.Errorf("%q: got %+v, %v", text, caller, err)
		}
		for _, wrong := range []string{"", "075", "07555"} {
			if _, found := find(keys, wrong); found {
				t.Errorf("%q is taken for the key", wrong)
			}
		}
	}
}

func TestAFaultIsPlacedAndNeverQuoted(t *testing.T) {
	for _, text := range []string{
		"", "SECRET", "- SECRET", "- SECRET: ann", "- {key: SECRET}", "- {key: SECRET, user: a, admin: SECRET}", "- key: *SECRET",
		"- {key: SECRET, user: SECRET}", "- {key: SECRET, user: a}\n- {key: SECRET, user: b}", "- {key: null, user: a}",
	} {
		if _, err := parse([]byte(text)); err == nil || strings.Contains(err.Error(), "SECRET") || !strings.HasPrefix(err.Error(), "keys.yaml:") {
			t.Errorf("%q: got %v", text, err)
		}
	}
}
