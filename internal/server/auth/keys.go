// Package auth knows who calls the HTTP API, and signs what the server hands out. No key, nor any line
// of the file that holds them, is ever put in an error.
package auth

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
)

// Caller is the owner of a key.
type Caller struct {
	User  string `json:"user"`
	Team  string `json:"team"`
	Admin bool   `json:"admin"`
}

type key struct {
	digest [sha256.Size]byte
	Caller
}

// find takes the same time whichever key matches, and however much of one.
func find(keys []key, text string) (caller Caller, found bool) {
	digest := sha256.Sum256([]byte(text))
	for _, k := range keys {
		if subtle.ConstantTimeCompare(digest[:], k.digest[:]) == 1 {
			caller, found = k.Caller, true
		}
	}
	return caller, found
}

func parse(data []byte) ([]key, error) {
	doc, findings := document.Read(document.Source{Name: apis.KeyAPIKeys, Data: data})
	if findings != nil {
		return nil, fmt.Errorf("%s: not valid YAML", findings[0].Position)
	}
	items := []*yaml.Node{doc.Root}
	if _, list := document.Child(doc.Root, "keys"); list != nil {
		items = list.Content
	} else if doc.Root != nil && doc.Root.Kind == yaml.SequenceNode {
		items = doc.Root.Content
	}
	keys, seen := []key{}, map[[sha256.Size]byte]bool{}
	for _, item := range items {
		k, problem := parseKey(item)
		if problem == "" && seen[k.digest] {
			problem = "this key is listed twice"
		}
		if problem != "" {
			return nil, fmt.Errorf("%s: %s; write a list of {key, user, team, admin}, or [] for none", doc.Of(item), problem)
		}
		keys, seen[k.digest] = append(keys, k), true
	}
	return keys, nil
}

func parseKey(item *yaml.Node) (k key, problem string) {
	fields := map[string]string{}
	for name, value := range document.Pairs(item) {
		field := strings.ToLower(strings.TrimSpace(name.Value))
		if _, repeated := fields[field]; repeated || value.Kind != yaml.ScalarNode || field != "key" && field != "user" && field != "team" && field != "admin" {
			return k, "a field is unknown, repeated or not text"
		}
		if fields[field] = strings.TrimSpace(value.Value); document.IsNull(value) {
			fields[field] = ""
		}
	}
	admin, isBool := document.Plain(strings.ToLower(cmp.Or(fields["admin"], "false"))).(bool)
	switch {
	case fields["key"] == "" || fields["user"] == "":
		return k, "a key or its user is missing"
	case !isBool:
		return k, "admin is not true or false"
	case fields["key"] == fields["user"] || fields["key"] == fields["team"]:
		return k, "the key is also its user or team, which sandboxes show"
	}
	return key{sha256.Sum256([]byte(fields["key"])), Caller{User: fields["user"], Team: cmp.Or(fields["team"], fields["user"]), Admin: admin}}, ""
}
