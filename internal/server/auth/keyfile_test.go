package auth

import (
	"strings"
	"testing"
)

func TestKeysAreReadAsPeopleWriteThem(t *testing.T) {
	admin := Caller{User: "ann", Team: "blue", Admin: true}
	for _, test := range []struct {
		file string
		want Caller
	}{
		{"- {key: '0755', user: ann, team: blue, admin: true}", admin},
		{"\ufeffkeys:\r\n- Key: 0755\r\n  user: ann\r\n  team: blue\r\n  admin: Yes", admin},
		{`{"key": " 0755", "user": "ann", "team": "blue", "admin": "true",}`, admin},
		{"- {key: 0755, user: ann}", Caller{User: "ann", Team: "ann"}},
		{"- {key: 0755, user: ann, team: null, admin: no}", Caller{User: "ann", Team: "ann"}},
		{"[{key: a1, user: a}, {key: 0755, user: bob}, {key: c1, user: c}]", Caller{User: "bob", Team: "bob"}},
	} {
		keys, err := parseKeyFile([]byte(test.file))
		if caller, found := findOwner(keys, "0755"); !found || caller != test.want {
			t.Errorf("%q: got %+v, %v", test.file, caller, err)
		}
		for _, wrong := range []string{"", "075", "07555"} {
			if _, found := findOwner(keys, wrong); found {
				t.Errorf("%q is taken for the key", wrong)
			}
		}
	}
}

func TestAnEmptyListHasNoKeys(t *testing.T) {
	if keys, err := parseKeyFile([]byte("[]")); err != nil || len(keys) != 0 {
		t.Errorf("got %d keys, %v", len(keys), err)
	}
}

func TestAFaultIsPlacedAndNeverQuoted(t *testing.T) {
	for _, test := range []struct{ file, want string }{
		{"", "a key or its user is missing"},
		{"SECRET", "a key or its user is missing"},
		{"- SECRET", "a key or its user is missing"},
		{"- {key: SECRET}", "a key or its user is missing"},
		{"- {key: null, user: a}", "a key or its user is missing"},
		{"- SECRET: ann", "a field is unknown, repeated or not text"},
		{"- {key: [SECRET], user: a}", "a field is unknown, repeated or not text"},
		{"- {key: SECRET, Key: b, user: a}", "a field is unknown, repeated or not text"},
		{"- {key: SECRET, user: a, admin: SECRET}", "admin is not true or false"},
		{"- key: *SECRET", "not valid YAML"},
		{"- {key: SECRET, user: SECRET, team: a}", "the key is also its user or team"},
		{"- {key: SECRET, user: a, team: SECRET}", "the key is also its user or team"},
		{"- {key: SECRET, user: a}\n- {key: SECRET, user: b}", "keys.yaml:2:3: this key is listed twice"},
	} {
		_, err := parseKeyFile([]byte(test.file))
		if err == nil {
			t.Errorf("%q is accepted", test.file)
			continue
		}
		message := err.Error()
		isPlaced := strings.HasPrefix(message, "keys.yaml:")
		if !isPlaced || !strings.Contains(message, test.want) || strings.Contains(message, "SECRET") {
			t.Errorf("%q: got %q, want %q", test.file, message, test.want)
		}
	}
}
