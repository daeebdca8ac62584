package webhook

import (
	"reflect"

	"gomodules.xyz/jsonpatch/v2"

	"helm-sandbox/internal/core/manifest"
)

// patch returns the JSON patch from one object to another. It replaces whole subtrees, which is
// quicker to make and to apply than a fine diff, and loses nothing since both are plain data.
func patch(from, to manifest.Object) (operations []jsonpatch.Operation) {
	for _, key := range manifest.Keys(manifest.Map(to, "metadata")) {
		if value := manifest.Get(to, "metadata", key); !reflect.DeepEqual(manifest.Get(from, "metadata", key), value) {
			operations = append(operations, jsonpatch.NewOperation("add", "/metadata/"+key, value))
		}
	}
	if !reflect.DeepEqual(from["spec"], to["spec"]) {
		operations = append(operations, jsonpatch.NewOperation("add", "/spec", to["spec"]))
	}
	return operations
}
