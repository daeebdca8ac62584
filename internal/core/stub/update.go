package stub

import (
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// update is one attempt to replace a running sandbox.
type update struct {
	old    manifest.Object
	record apis.Expansion
	// object starts as a copy of what the client sent, and ends as what should be stored.
	object manifest.Object
	// isBare is set if the client sent the stub alone, and not the sandbox with the stub patched into it.
	isBare bool
	// hasBareSpec is also set if server-side apply has dropped the pod, together with the last field that it owned there.
	hasBareSpec bool

	oldRequest map[string]string
	newRequest map[string]string
}

// Update returns what should be stored when a client replaces one ReplicaSet by another, and either has our
// annotations. It never renders, so a running sandbox keeps its spec when the configuration changes.
func Update(old, sent manifest.Object) (manifest.Object, finding.List) {
	record, isSandbox := readRecord(old)
	if !isSandbox || OfDeployment(old) {
		return sent, checkOrdinaryUpdate(old, sent)
	}
	if OfDeployment(sent) {
		return nil, immutable(old, "the controlling owner", finding.Path{"metadata", "ownerReferences"})
	}
	u := &update{
		old:         old,
		record:      record,
		object:      manifest.Copy(sent),
		isBare:      !Expanded(sent),
		hasBareSpec: !Expanded(sent) || manifest.PodSpec(sent)["containers"] == nil,
		oldRequest:  requestAnnotations(old),
		newRequest:  requestAnnotations(sent),
	}
	return u.run()
}

func (u *update) run() (manifest.Object, finding.List) {
	if findings := u.checkRequestUnchanged(); findings != nil {
		return nil, findings
	}
	copyServerValues(u.object, u.old)
	keepPinned(u.object, u.old)
	if !u.hasBareSpec {
		keepHeld(u.object, u.old)
	}
	adjusted, findings := u.applyTimeoutAndSize()
	if findings != nil {
		return nil, findings
	}
	// A client that expands for itself sends the new size in the pod template too, so either spec will do.
	if path := u.specDifference(u.old); path != nil && u.specDifference(adjusted) != nil {
		return nil, immutable(u.old, path.String(), path)
	}
	sent := manifest.Copy(u.object)
	u.restoreSpec(adjusted)
	u.applyPodMetadata(sent)
	u.restoreMetadata(adjusted)
	keepWithoutPod(u.object)
	writeRecord(u.object, u.record)
	return u.object, append(checkLabels(u.object, adjusted), u.checkNewPause()...)
}

// restoreSpec puts back the running sandbox's pod template and selector, and whatever else a bare stub lacks.
func (u *update) restoreSpec(running manifest.Object) {
	spec := manifest.Ensure(u.object, "spec")
	runningSpec := manifest.Copy(manifest.Map(running, "spec"))
	spec["template"] = manifest.Map(runningSpec, "template")
	spec["selector"] = runningSpec["selector"]
	if !u.hasBareSpec {
		return
	}
	// The API server gives one replica to a stub that names no number.
	if spec["replicas"] == int64(1) && u.record.Replicas != nil {
		spec["replicas"] = *u.record.Replicas
	}
	for key, value := range runningSpec {
		if _, isSet := spec[key]; !isSet {
			spec[key] = value
		}
	}
}

// restoreMetadata puts back the labels, annotations and finalizers that the server and sandbox.yaml wrote.
func (u *update) restoreMetadata(running manifest.Object) {
	labels := manifest.Ensure(u.object, ownLabelsPath...)
	runningLabels := manifest.Map(running, ownLabelsPath...)
	annotations := manifest.Ensure(u.object, annotationsPath...)
	runningAnnotations := manifest.Map(running, annotationsPath...)

	// A client can neither add, change nor remove the server's annotations.
	maps.DeleteFunc(annotations, func(key string, _ any) bool { return strings.HasPrefix(key, apis.StatusPrefix) })
	for key, value := range statusAnnotations(running) {
		annotations[key] = value
	}
	if data := runningAnnotations[apis.AnnotationData]; data != nil {
		annotations[apis.AnnotationData] = data
	}

	copyMissing(labels, runningLabels, identityLabels)
	if u.isBare {
		copyMissing(labels, runningLabels, u.record.Labels)
		copyMissing(annotations, runningAnnotations, u.record.Annotations)
		u.restoreFinalizers(running)
	}
}

// restoreFinalizers puts back sandbox.yaml's finalizers, except those that the sandbox has lost since.
func (u *update) restoreFinalizers(running manifest.Object) {
	var kept []any
	for _, finalizer := range manifest.List(running, "metadata", "finalizers") {
		if name, _ := finalizer.(string); slices.Contains(u.record.Finalizers, name) {
			kept = append(kept, name)
		}
	}
	if len(kept) > 0 {
		metadata := manifest.Ensure(u.object, "metadata")
		metadata["finalizers"] = appendMissing(manifest.List(metadata, "finalizers"), kept)
	}
}

func copyMissing(to, from manifest.Object, keys []string) {
	for _, key := range keys {
		if to[key] == nil && from[key] != nil {
			to[key] = from[key]
		}
	}
}
