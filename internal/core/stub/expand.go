package stub

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/rand"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// Caller is who sends a stub, and to which namespace if it names none.
type Caller struct {
	Namespace string
	User      engine.User
}

// Result is a stub made whole.
type Result struct {
	Object manifest.Object
	// Draft is the sandbox before the stub was laid over it.
	Draft *engine.Draft
}

// Admit expands a stub and applies the policies, as the two webhooks do between them.
func Admit(e *engine.Engine, object manifest.Object, caller Caller) (*Result, finding.List) {
	x, findings := Expand(e, object, caller)
	if findings.Failed() {
		return nil, findings
	}
	if findings = append(findings, toAnnotations(e.Admit(x.Draft, x.Object, caller.User))...); findings.Failed() {
		return nil, findings
	}
	return x, findings
}

// Review applies the policies to a new object that other webhooks may have changed since it was expanded.
// The request is read again, so nothing that the object says of itself is taken on trust.
func Review(e *engine.Engine, object manifest.Object, caller Caller) finding.List {
	if !Is(object) {
		return Misplaced(object)
	}
	d, findings := draft(e, object, caller)
	if d == nil {
		return findings
	}
	return e.Admit(d, object, caller.User)
}

// Expand renders a stub's request and lays the stub over the result. An object that is expanded
// already is treated the same way, so claiming to be gains nothing, and a true claim changes nothing.
func Expand(e *engine.Engine, object manifest.Object, caller Caller) (*Result, finding.List) {
	object = manifest.Copy(object)
	if meta := manifest.Ensure(object, "metadata"); manifest.Text(meta, "name") == "" {
		// The selector needs the name now; the API server would make one only after admission.
		base := manifest.Text(meta, "generateName")
		if base == "" {
			return nil, finding.Errorf(sandbox.RuleRequest, "the stub has no name").On("metadata").Hintf("set metadata.name or generateName").List()
		}
		const suffix, longestBase = 5, 58
		meta["name"] = base[:min(len(base), longestBase)] + rand.String(suffix)
	}
	d, findings := draft(e, object, caller)
	if findings.Failed() {
		return nil, findings
	}
	if problems := layOver(object, d); problems != nil {
		return nil, problems.About(d.Sandbox.Template)
	}
	return &Result{Object: object, Draft: d}, findings
}

func draft(e *engine.Engine, object manifest.Object, caller Caller) (*engine.Draft, finding.List) {
	r, findings := parse(withPrefix(object, apis.RequestPrefix))
	if findings != nil {
		return nil, findings
	}
	r.Name, r.User = manifest.Text(object, "metadata", "name"), cmp.Or(r.User, caller.User.Username)
	r.Namespace = cmp.Or(manifest.Text(object, "metadata", "namespace"), caller.Namespace)
	d, findings := e.Draft(r)
	return d, toAnnotations(findings)
}

// MarkExpanded marks a draft's own object as a sandbox, for a door that has a request and no stub.
func MarkExpanded(d *engine.Draft, annotations map[string]string) manifest.Object {
	object := manifest.Copy(d.Object)
	for key, value := range annotations {
		manifest.Ensure(object, "metadata", "annotations")[key] = value
	}
	writeRecord(object, newRecord(d, ""))
	return object
}

// layOver completes a stub, in place, from the rendered ReplicaSet.
func layOver(object manifest.Object, d *engine.Draft) finding.List {
	rendered, spec := d.Object, manifest.Ensure(object, "spec")
	template := manifest.Map(spec, "template")
	earlierID := manifest.Text(object, "metadata", "labels", apis.LabelID)
	earlier, again := readRecord(object)
	if again {
		if earlier.Request != manifest.Hash(withPrefix(object, apis.RequestPrefix)) {
			return finding.Errorf("stale-expansion", "the object was expanded from another request").On(annotationPath(apis.AnnotationExpanded)...).
				Hintf("send the stub itself, or expand it again").List()
		}
		// It may have been expanded under another name, namespace or user.
		copyIdentity(object, rendered)
		keepServers(template, manifest.Map(rendered, "spec", "template"), earlierID)
	} else {
		earlier.Overlay = overlayDigest(template)
		template = manifest.Overrides(template, manifest.Map(rendered, "spec", "template"), false)
		if spec["replicas"] == int64(1) && manifest.Get(rendered, "spec", "replicas") != nil {
			delete(spec, "replicas")
		}
	}
	if findings := append(checkLabels(object, rendered), checkImage(template, rendered)...); findings != nil {
		return findings
	}
	spec["template"] = template
	maps.DeleteFunc(spec, func(key string, value any) bool { return value == nil || key == "template" && len(template) == 0 })
	merge := manifest.ReplicaSet.Field("spec").Extend
	if again {
		merge = manifest.ReplicaSet.Field("spec").Merge // Its order is settled, perhaps by another webhook.
	}
	merged, err := merge(manifest.Map(rendered, "spec"), spec)
	if err != nil {
		return finding.Errorf("stub-template", "the stub's spec does not merge with the sandbox's: %v", err).On("spec").
			Hintf("give every container, variable and volume a name").List()
	}
	object["spec"] = merged
	layMetadata(manifest.Map(object, "metadata"), manifest.Map(rendered, "metadata"))
	writeRecord(object, newRecord(d, earlier.Overlay))
	return append(manifest.CheckReplicaSet(object), engine.CheckSize(object)...)
}

func copyIdentity(object, rendered manifest.Object) {
	for _, path := range labelMaps {
		labels := manifest.Map(object, path...)
		for _, key := range identityLabels {
			if labels[key] != nil {
				labels[key] = cmp.Or(manifest.Map(rendered, path...)[key], manifest.Map(rendered, labelMaps[2]...)[key])
			}
		}
	}
}

// layMetadata adds sandbox.yaml's labels, annotations and the like to the stub's, which win.
func layMetadata(meta, rendered manifest.Object) {
	annotations := manifest.Ensure(meta, "annotations")
	maps.DeleteFunc(annotations, func(key string, _ any) bool {
		return key == apis.AnnotationData || strings.HasPrefix(key, apis.StatusPrefix)
	})
	for key, value := range manifest.Copy(rendered) {
		switch v := value.(type) {
		case manifest.Object:
			maps.Copy(v, manifest.Map(meta, key))
			meta[key] = v
		case []any:
			own := manifest.List(meta, key)
			meta[key] = append(own, slices.DeleteFunc(v, func(item any) bool {
				return slices.ContainsFunc(own, func(other any) bool { return manifest.ReplicaSet.Elem().Difference(item, other) == nil })
			})...)
		default:
			if meta[key] == nil && key != "namespace" {
				meta[key] = v
			}
		}
	}
}
