package stub

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

const ruleImmutable = "immutable"

func immutable(old manifest.Object, what string, path ...string) finding.List {
	name, namespace := manifest.Text(old, "metadata", "name"), manifest.Text(old, "metadata", "namespace")
	return finding.Errorf(ruleImmutable, "%s cannot change on a running sandbox", what).On(path...).
		Hintf("re-create it: 'kubectl delete replicaset %s -n %s', then apply it again", name, namespace).List()
}

// Update returns what should be stored when a client replaces one ReplicaSet by another, and either
// has our annotations. It never renders: whether the client sent the bare stub, or the sandbox with
// the stub patched into it, the running sandbox's spec stands.
func Update(old, sent manifest.Object) (manifest.Object, finding.List) {
	kept, isSandbox := readRecord(old)
	if !isSandbox || OfDeployment(old) {
		return sent, checkPlainUpdate(old, sent)
	}
	if OfDeployment(sent) {
		return nil, immutable(old, "the controlling owner", "metadata", "ownerReferences")
	}
	before, after := withPrefix(old, apis.RequestPrefix), withPrefix(sent, apis.RequestPrefix)
	if findings := checkRequestUnchanged(old, before, after); findings != nil {
		return nil, findings
	}
	object, bare := manifest.Copy(sent), !Expanded(sent)
	keepServers(manifest.Map(object, "spec", "template"), manifest.Map(old, "spec", "template"), manifest.Text(sent, "metadata", "labels", apis.LabelID))
	adjusted, findings := adjust(old, &kept, before, after)
	if findings != nil {
		return nil, findings
	}
	// A client that expands for itself sends the new size in the pod template too.
	if findings := checkSpecUnchanged(old, object, kept, bare); findings != nil && checkSpecUnchanged(adjusted, object, kept, bare) != nil {
		return nil, findings
	}
	old = adjusted
	spec, oldSpec := manifest.Ensure(object, "spec"), manifest.Copy(manifest.Map(old, "spec"))
	if bare {
		if spec["replicas"] == int64(1) && kept.Replicas != nil {
			spec["replicas"] = *kept.Replicas
		}
		maps.Copy(oldSpec, spec)
		maps.Copy(spec, oldSpec)
	}
	spec["template"], spec["selector"] = manifest.Copy(manifest.Map(old, "spec", "template")), manifest.Get(old, "spec", "selector")
	restoreMetadata(object, old, kept, bare)
	writeRecord(object, kept)
	return object, checkLabels(object, old)
}

// checkPlainUpdate keeps an ordinary ReplicaSet from turning into a sandbox without being admitted as one.
func checkPlainUpdate(old, sent manifest.Object) finding.List {
	if !OfDeployment(old) && manifest.Text(old, annotationPath(apis.AnnotationPool)...) != "" {
		return finding.Errorf(ruleImmutable, "only the server may change a pool member").Hintf("change its template, or delete it").List()
	}
	status := withPrefix(sent, apis.StatusPrefix)
	unchanged := maps.Equal(withPrefix(old, apis.RequestPrefix), withPrefix(sent, apis.RequestPrefix))
	if OfDeployment(sent) || len(status) == 0 && (unchanged || !Annotated(sent)) {
		return nil
	}
	if !OfDeployment(old) && unchanged && maps.Equal(status, withPrefix(old, apis.StatusPrefix)) {
		return nil
	}
	f := immutable(old, "", "metadata", "annotations")
	f[0].Message = "a ReplicaSet that exists cannot become a sandbox"
	return f
}

func checkRequestUnchanged(old manifest.Object, before, after map[string]string) finding.List {
	if maps.Equal(before, after) {
		return nil
	}
	was, _ := parse(before) // It was admitted.
	now, findings := parse(after)
	if findings != nil {
		return findings
	}
	// A list or a map may be laid out anew.
	same := map[string]bool{
		"args": reflect.DeepEqual(was.Args, now.Args), "env": maps.Equal(was.Env, now.Env), "metadata": maps.Equal(was.Metadata, now.Metadata),
	}
	for _, key := range slices.Concat(slices.Sorted(maps.Keys(before)), slices.Sorted(maps.Keys(after))) {
		if field := strings.TrimPrefix(key, apis.RequestPrefix); before[key] != after[key] && !same[field] && !slices.Contains(mutable, field) {
			return immutable(old, key, annotationPath(key)...)
		}
	}
	if len(after) == 0 {
		return immutable(old, "the request", "metadata", "annotations")
	}
	return nil
}

func checkSpecUnchanged(old, sent manifest.Object, kept apis.Expansion, bare bool) finding.List {
	shape, spec := manifest.ReplicaSet.Field("spec"), manifest.Map(old, "spec")
	template := manifest.Map(sent, "spec", "template")
	patch := manifest.Object{"template": manifest.Overrides(template, manifest.Map(spec, "template"), false)}
	if selector := manifest.Map(sent, "spec", "selector"); selector != nil {
		patch["selector"] = selector
	}
	merged, err := shape.Extend(spec, patch)
	path := shape.Difference(spec, merged)
	switch {
	case err != nil, path == nil && bare && overlayDigest(template) != kept.Overlay:
		path = finding.Path{"template"}
	case path == nil && !bare:
		if path = removed(manifest.PodTemplate(), manifest.Map(spec, "template"), template); path != nil {
			path = finding.Path{"template"}.Child(path...)
		}
	}
	if path == nil {
		return nil
	}
	path = finding.Path{"spec"}.Child(path...)
	return immutable(old, path.String(), path...)
}

// removed returns the path of something that an edit took out, which a merge would quietly put back.
func removed(shape *manifest.Shape, old, sent manifest.Object) finding.Path {
	for _, key := range manifest.Keys(old) {
		// Server-side apply replaces this map as a whole by the stub's part of it.
		if key == "nodeSelector" && sent[key] != nil {
			continue
		}
		if sent[key] == nil {
			return finding.Path{key}
		}
		field := shape.Field(key)
		if path := removed(field, manifest.Map(old, key), manifest.Map(sent, key)); path != nil {
			return finding.Path{key}.Child(path...)
		}
		for _, item := range manifest.Items(old, key) {
			if field.Match(manifest.List(old, key), item) == nil {
				break // The list is replaced as a whole, so the merge has compared it.
			}
			if path := removed(field.Elem(), item, field.Match(manifest.List(sent, key), item)); path != nil {
				return finding.Path{key}
			}
		}
	}
	return nil
}

// restoreMetadata puts back what the product and sandbox.yaml wrote.
func restoreMetadata(object, old manifest.Object, kept apis.Expansion, bare bool) {
	restore := func(field string, keys []string, force bool) {
		from, to := manifest.Map(old, "metadata", field), manifest.Ensure(object, "metadata", field)
		for _, key := range keys {
			if from[key] != nil && (force || to[key] == nil) {
				to[key] = from[key]
			}
		}
	}
	maps.DeleteFunc(manifest.Map(object, "metadata", "annotations"), func(key string, _ any) bool {
		return strings.HasPrefix(key, apis.StatusPrefix)
	})
	restore("annotations", slices.AppendSeq([]string{apis.AnnotationData}, maps.Keys(withPrefix(old, apis.StatusPrefix))), true)
	restore("labels", identityLabels, false)
	if bare {
		restore("labels", kept.Labels, false)
		restore("annotations", kept.Annotations, false)
	}
}
