// Package stub expands an annotated ReplicaSet into a sandbox, and decides what an update of it may change.
//
// It knows no cluster, so the webhook and the expand command can both call it.
package stub

import (
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

const (
	kindReplicaSet         = "ReplicaSet"
	ruleReservedAnnotation = "reserved-annotation"
)

// Is reports whether an object is a ReplicaSet that asks for a sandbox. One that a Deployment controls never does:
// a Deployment copies its annotations to its ReplicaSets, and would replace each one that we changed, without end.
func Is(object manifest.Object) bool {
	return object["kind"] == kindReplicaSet && Annotated(object) && !OfDeployment(object)
}

// Annotated reports whether an object has any annotation of a request.
func Annotated(object manifest.Object) bool {
	return len(requestAnnotations(object)) > 0
}

// OfDeployment reports whether a Deployment controls an object.
func OfDeployment(object manifest.Object) bool {
	for _, owner := range manifest.Items(object, "metadata", "ownerReferences") {
		if owner["kind"] == "Deployment" && owner["controller"] == true {
			return true
		}
	}
	return false
}

// Misplaced checks a new object that is not a stub, but may carry our annotations.
func Misplaced(object manifest.Object) finding.List {
	if OfDeployment(object) {
		return nil
	}
	kind := manifest.Text(object, "kind")
	if kind == kindReplicaSet && manifest.Text(object, annotationPath(apis.AnnotationPool)...) != "" {
		const message = "only the server writes a pool member, and it refills each pool itself"
		return finding.Errorf(ruleReservedAnnotation, message).
			On(annotationsPath...).
			Hintf("leave members out of a backup, with the selector %s!=true", apis.LabelPool).
			List()
	}
	if kind == kindReplicaSet && len(statusAnnotations(object)) > 0 {
		return finding.Errorf(ruleReservedAnnotation, "only the server writes annotations under %s", apis.StatusPrefix).
			On(annotationsPath...).
			Hintf("remove them; to ask for a sandbox, set %s", apis.RequestTemplate).
			List()
	}
	if Annotated(object) || Annotated(manifest.Map(object, podTemplatePath...)) {
		const message = "this %s is not a sandbox: annotations under %s have no effect here"
		return finding.Warnf("not-a-stub", message, kind, apis.RequestPrefix).
			On(annotationsPath...).
			Hintf("put them in the metadata of a ReplicaSet").
			List()
	}
	return nil
}

// Places in a ReplicaSet.
var (
	annotationsPath = finding.Path{"metadata", "annotations"}
	podTemplatePath = finding.Path{"spec", "template"}
)

func annotationPath(key string) finding.Path { return finding.Path{"metadata", "annotations", key} }

func requestAnnotations(object manifest.Object) map[string]string {
	return annotationsUnder(object, apis.RequestPrefix)
}

func statusAnnotations(object manifest.Object) map[string]string {
	return annotationsUnder(object, apis.StatusPrefix)
}

// annotationsUnder returns the annotations under a prefix, in whichever letter case it was typed.
func annotationsUnder(object manifest.Object, prefix string) map[string]string {
	found := map[string]string{}
	for key, value := range manifest.Map(object, annotationsPath...) {
		if len(key) >= len(prefix) && strings.EqualFold(key[:len(prefix)], prefix) {
			found[key], _ = value.(string)
		}
	}
	return found
}
