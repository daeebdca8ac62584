package apis

import "strings"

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
