// Package manifest works on Kubernetes objects as plain data, so that fields which this build does
// not know pass through whole.
package manifest

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/runtime"
)

// Object is a Kubernetes object, or a part of one. Its numbers are int64 or float64.
type Object = map[string]any

// Get returns the value at a path of keys, or nil.
func Get(o Object, path ...string) any {
	var value any = o
	for _, key := range path {
		parent, _ := value.(Object)
		value = parent[key]
	}
	return value
}

// Map returns the map at a path, or nil. It is not a copy.
func Map(o Object, path ...string) Object {
	m, _ := Get(o, path...).(Object)
	return m
}

// List returns the list at a path, or nil.
func List(o Object, path ...string) []any {
	l, _ := Get(o, path...).([]any)
	return l
}

// Text returns the string at a path, or "".
func Text(o Object, path ...string) string {
	s, _ := Get(o, path...).(string)
	return s
}

// Items returns the items of the list at a path; those that are not maps are nil.
func Items(o Object, path ...string) []Object {
	list := List(o, path...)
	items := make([]Object, len(list))
	for i, item := range list {
		items[i], _ = item.(Object)
	}
	return items
}

// Named returns the item with a name, or nil.
func Named(items []Object, name string) Object {
	for _, item := range items {
		if item != nil && item["name"] == name {
			return item
		}
	}
	return nil
}

// Ensure returns the map at a path, making it and its parents where they are missing.
func Ensure(o Object, path ...string) Object {
	for _, key := range path {
		next, _ := o[key].(Object)
		if next == nil {
			next = Object{}
			o[key] = next
		}
		o = next
	}
	return o
}

// Strings returns a copy of the map at a path, such as labels, with its string values.
func Strings(o Object, path ...string) map[string]string {
	m := Map(o, path...)
	texts := make(map[string]string, len(m))
	for key, value := range m {
		texts[key], _ = value.(string)
	}
	return texts
}

// Keys returns an object's keys in order.
func Keys(o Object) []string {
	keys := slices.AppendSeq(make([]string, 0, len(o)), maps.Keys(o))
	slices.Sort(keys)
	return keys
}

// Copy returns a deep copy.
func Copy(o Object) Object { return runtime.DeepCopyJSON(o) }

// hashBytes cannot change, since clusters hold hashes of earlier releases.
const hashBytes = 8

// Hash returns a short digest of a value's JSON form.
func Hash[T Object | map[string]string](value T) string {
	data, _ := json.Marshal(value) // Plain data always marshals.
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:hashBytes])
}

// Size returns about how many bytes a value takes as JSON.
func Size(value any) int {
	size := len(`""`) // A list, a map or a number counts as much.
	switch v := value.(type) {
	case string:
		size += len(v)
	case []any:
		for _, item := range v {
			size += Size(item) + len(",")
		}
	case Object:
		for key, item := range v {
			size += len(key) + Size(item) + len(`"":,`)
		}
	}
	return size
}
