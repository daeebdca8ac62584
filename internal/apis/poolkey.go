package apis

import (
	"net/url"
	"strings"
)

// PoolKeyIn returns the key of a template's pool outside the default namespace, such as "python@team-blue". In the
// default namespace, the pool has its template's key. A subset's key goes on with a slash and its name.
func PoolKeyIn(templateKey, namespace string) string { return templateKey + "@" + namespace }

// NamespaceInPoolKey returns the namespace that a pool's key names, or "" for the default one. The names in a key are
// escaped, so none holds a separator.
func NamespaceInPoolKey(key string) string {
	_, rest, _ := strings.Cut(key, "@")
	namespace, _, _ := strings.Cut(rest, "/")
	return namespace
}

// TeamOfKey returns the team in the key of a template or of a pool. It is empty for the catalogue's.
func TeamOfKey(key string) string {
	escaped, _, isOfTeam := strings.Cut(key, ":")
	if !isOfTeam {
		return ""
	}
	team, _ := url.QueryUnescape(escaped) // Only the server writes keys.
	return team
}
