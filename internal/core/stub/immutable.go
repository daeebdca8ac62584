package stub

import (
	"maps"
	"reflect"
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

const ruleImmutable = "immutable"

// immutable refuses a change to a running sandbox.
func immutable(old manifest.Object, what string, path finding.Path) finding.List {
	return mustRecreate(old, what+" cannot change on a running sandbox", path)
}

func mustRecreate(old manifest.Object, message string, path finding.Path) finding.List {
	name := manifest.Text(old, "metadata", "name")
	namespace := manifest.Text(old, "metadata", "namespace")
	return finding.Errorf(ruleImmutable, "%s", message).
		On(path...).
		Hintf("re-create it: 'kubectl delete replicaset %s -n %s', then apply it again", name, namespace).
		List()
}

// NeedsRecreating reports whether an update was refused only because it changes a field that cannot change.
func NeedsRecreating(findings finding.List) bool {
	isOther := func(f finding.Finding) bool { return f.Rule != ruleImmutable || len(f.Path) == 0 }
	return findings.Failed() && !slices.ContainsFunc(findings.Only(finding.Error), isOther)
}

// checkOrdinaryUpdate keeps a ReplicaSet that is not a sandbox from turning into one without being admitted.
func checkOrdinaryUpdate(old, sent manifest.Object) finding.List {
	isMember := !OfDeployment(old) && manifest.Text(old, annotationPath(apis.AnnotationPool)...) != ""
	if isMember {
		return finding.Errorf(ruleImmutable, "only the server may change a pool member").
			Hintf("change its template, or delete it").
			List()
	}
	if OfDeployment(sent) {
		return nil
	}
	status := statusAnnotations(sent)
	sameRequest := maps.Equal(requestAnnotations(old), requestAnnotations(sent))
	if len(status) == 0 && (sameRequest || !Annotated(sent)) {
		return nil
	}
	// A Deployment's ReplicaSet was never admitted, so it cannot keep status annotations when it leaves its owner.
	if !OfDeployment(old) && sameRequest && maps.Equal(status, statusAnnotations(old)) {
		return nil
	}
	return mustRecreate(old, "a ReplicaSet that exists cannot become a sandbox", annotationsPath)
}

// checkRequestUnchanged refuses a change to anything in the request but its timeout and size.
func (u *update) checkRequestUnchanged() finding.List {
	if maps.Equal(u.oldRequest, u.newRequest) {
		return nil
	}
	before, _ := parseRequest(u.oldRequest) // It was admitted.
	after, findings := parseRequest(u.newRequest)
	if findings != nil {
		return findings
	}
	oldKeys := slices.Sorted(maps.Keys(u.oldRequest))
	newKeys := slices.Sorted(maps.Keys(u.newRequest))
	for _, key := range slices.Concat(oldKeys, newKeys) {
		unchanged := u.oldRequest[key] == u.newRequest[key] || isOnlyReformatted(key, &before, &after)
		if !unchanged && !slices.Contains(mutableAnnotations, key) {
			return immutable(u.old, key, annotationPath(key))
		}
	}
	// A sandbox that the API made has no request to lose.
	if len(u.newRequest) == 0 && !isFromAPI(u.old) {
		return immutable(u.old, "the request", annotationsPath)
	}
	return nil
}

// isOnlyReformatted reports whether an annotation holds a list or a map whose items have not changed.
func isOnlyReformatted(key string, before, after *sandbox.Request) bool {
	switch key {
	case apis.RequestArgs:
		return reflect.DeepEqual(before.Args, after.Args)
	case apis.RequestEnv:
		return maps.Equal(before.Env, after.Env)
	case apis.RequestMetadata:
		return maps.Equal(before.Metadata, after.Metadata)
	default:
		return false
	}
}

// specDifference returns the path of a change that the update makes to a sandbox's pod template or selector, or nil.
func (u *update) specDifference(running manifest.Object) finding.Path {
	runningSpec := manifest.Map(running, "spec")
	runningTemplate := withoutPodMetadata(manifest.Map(running, podTemplatePath...))
	sentTemplate := withoutPodMetadata(manifest.Map(u.object, podTemplatePath...))
	patch := manifest.Object{"template": manifest.Overrides(sentTemplate, runningTemplate, false)}
	if selector := manifest.Map(u.object, "spec", "selector"); selector != nil {
		patch["selector"] = selector
	}
	shape := manifest.ReplicaSet.Field("spec")
	merged, err := shape.Extend(runningSpec, patch)
	if err != nil {
		return podTemplatePath
	}
	if path := shape.Difference(runningSpec, merged); path != nil {
		return finding.Path{"spec"}.Child(path...)
	}

	// The merge shows what was added or changed, but it puts back what was removed.
	if u.hasBareSpec {
		if !hasSameOverlay(u.record, manifest.Map(u.object, podTemplatePath...)) {
			return podTemplatePath
		}
		return nil
	}
	if path := removedPath(manifest.PodTemplate(), runningTemplate, sentTemplate); path != nil {
		return podTemplatePath.Child(path...)
	}
	return nil
}

// removedPath returns the path of something that an edit took out, or nil.
func removedPath(shape *manifest.Shape, old, sent manifest.Object) finding.Path {
	for _, key := range manifest.Keys(old) {
		// Before Kubernetes 1.34, every pod template has "creationTimestamp: null".
		if sent[key] == nil && old[key] != nil {
			return finding.Path{key}
		}
		// Server-side apply replaces this map as a whole by the stub's part of it.
		if key == "nodeSelector" {
			continue
		}
		// The API server writes these into every stub, and server-side apply empties them when it takes one over.
		if (key == "resources" || key == "securityContext") && len(manifest.Map(sent, key)) == 0 {
			continue
		}
		field := shape.Field(key)
		if path := removedPath(field, manifest.Map(old, key), manifest.Map(sent, key)); path != nil {
			return finding.Path{key}.Child(path...)
		}
		if removesFromList(field, manifest.List(old, key), manifest.List(sent, key)) {
			return finding.Path{key}
		}
	}
	return nil
}

// removesFromList reports whether an edit took out an item of a list, or a part of one.
func removesFromList(shape *manifest.Shape, old, sent []any) bool {
	oldItems := shape.Index(old)
	sentItems := shape.Index(sent)
	for _, value := range old {
		item, _ := value.(manifest.Object)
		if oldItems.Match(item) == nil {
			return false // The list has no merge key, so the merge has compared it as a whole.
		}
		if removedPath(shape.Elem(), item, sentItems.Match(item)) != nil {
			return true
		}
	}
	return false
}
