package stub

import (
	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Misplaced judges a new object that is not a stub, but carries our annotations.
func Misplaced(object manifest.Object) finding.List {
	kind := manifest.Text(object, "kind")
	switch {
	case OfDeployment(object):
	case kind == "ReplicaSet" && len(withPrefix(object, apis.StatusPrefix)) > 0:
		return finding.Errorf("reserved-annotation", "only the server writes annotations under %s", apis.StatusPrefix).
			On("metadata", "annotations").Hintf("remove them; to ask for a sandbox, set %stemplate", apis.RequestPrefix).List()
	case Annotated(object) || Annotated(manifest.Map(object, "spec", "template")):
		return finding.Warnf("not-a-stub", "this %s is not a sandbox: annotations under %s have no effect here", kind, apis.RequestPrefix).
			On("metadata", "annotations").Hintf("put them in the metadata of a ReplicaSet").List()
	}
	return nil
}
