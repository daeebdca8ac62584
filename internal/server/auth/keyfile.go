package auth

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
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

// apiKey is one entry of the key file. The key itself is not kept.
type apiKey struct {
	digest [sha256.Size]byte
	owner  Caller
}

// keyFields are the fields that an entry of the key file may have.
var keyFields = []string{"key", "user", "team", "admin"}

// findOwner takes the same time whichever key matches, and however much of a key matches.
func findOwner(keys []apiKey, text string) (owner Caller, found bool) {
	digest := sha256.Sum256([]byte(text))
	for _, key := range keys {
		if subtle.ConstantTimeCompare(digest[:], key.digest[:]) == 1 {
			owner = key.owner
			found = true
		}
	}
	return owner, found
}

// parseKeyFile reads the list of keys. An error gives a position, and never quotes the file.
func parseKeyFile(data []byte) ([]apiKey, error) {
	doc, findings := document.Read(document.Source{Name: apis.KeyAPIKeys, Data: data})
	if findings != nil {
		return nil, fmt.Errorf("%s: not valid YAML", findings[0].Position)
	}
	var keys []apiKey
	seen := map[[sha256.Size]byte]bool{}
	for _, entry := range keyEntries(doc.Root) {
		key, err := parseKey(entry)
		if err != nil {
			return nil, entryError(doc, entry, err)
		}
		if seen[key.digest] {
			return nil, entryError(doc, entry, errors.New("this key is listed twice"))
		}
		seen[key.digest] = true
		keys = append(keys, key)
	}
	return keys, nil
}

func entryError(doc *document.Document, entry *yaml.Node, problem error) error {
	return fmt.Errorf("%s: %w; write a list of {key, user, team, admin}, or [] for none", doc.Of(entry), problem)
}

// keyEntries accepts a list under "keys", a bare list, or a single entry.
func keyEntries(root *yaml.Node) []*yaml.Node {
	if _, list := document.Child(root, "keys"); list != nil {
		return list.Content
	}
	if root != nil && root.Kind == yaml.SequenceNode {
		return root.Content
	}
	return []*yaml.Node{root}
}

func parseKey(entry *yaml.Node) (apiKey, error) {
	fields, err := readFields(entry)
	if err != nil {
		return apiKey{}, err
	}
	key := fields["key"]
	user := fields["user"]
	team := cmp.Or(fields["team"], user)
	admin, isBool := document.Plain(strings.ToLower(cmp.Or(fields["admin"], "false"))).(bool)
	switch {
	case key == "" || user == "":
		return apiKey{}, errors.New("a key or its user is missing")
	case !isBool:
		return apiKey{}, errors.New("admin is not true or false")
	case key == user || key == team:
		return apiKey{}, errors.New("the key is also its user or team, which sandboxes show")
	}
	return apiKey{
		digest: sha256.Sum256([]byte(key)),
		owner:  Caller{User: user, Team: team, Admin: admin},
	}, nil
}

// readFields returns each value as it was typed, so that a key such as 0755 does not become a number.
func readFields(entry *yaml.Node) (map[string]string, error) {
	fields := map[string]string{}
	for name, value := range document.Pairs(entry) {
		field := strings.ToLower(strings.TrimSpace(name.Value))
		_, repeated := fields[field]
		if repeated || value.Kind != yaml.ScalarNode || !slices.Contains(keyFields, field) {
			return nil, errors.New("a field is unknown, repeated or not text")
		}
		fields[field] = strings.TrimSpace(value.Value)
		if document.IsNull(value) {
			fields[field] = ""
		}
	}
	return fields, nil
}
