package stub

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// overlay completes a stub, in place, from the rendered ReplicaSet. Where both have a field, the stub's wins.
func overlay(object manifest.Object, d *engine.Draft) finding.List {
	rendered := withOriginalProbes(d.Object, object)
	spec := manifest.Ensure(object, "spec")
	record, isExpanded := readRecord(object)
	if isExpanded {
		if findings := refreshExpanded(object, rendered, record); findings != nil {
			return findings
		}
	} else {
		record = recordOverlay(manifest.Map(spec, "template"))
		keepOnlyOverrides(spec, rendered)
	}

	findings := checkLabels(object, rendered)
	findings = append(findings, checkImage(object, rendered)...)
	if findings != nil {
		return findings
	}
	merged, err := mergeSpec(manifest.Map(rendered, "spec"), spec, isExpanded)
	if err != nil {
		return finding.Errorf("stub-template", "the stub's spec does not merge with the sandbox's: %v", err).
			On("spec").
			Hintf("give every container, variable and volume a name").
			List()
	}
	object["spec"] = merged
	sandbox.SetFence(object, sandbox.FenceOf(rendered))
	mergeMetadata(manifest.Map(object, "metadata"), manifest.Map(rendered, "metadata"))
	writeRecord(object, newRecord(d, record))
	return slices.Concat(manifest.CheckReplicaSet(object), engine.CheckSize(object), engine.CheckAnnotationsSize(object))
}

// refreshExpanded updates an object that was expanded before, perhaps under another name, namespace or user.
func refreshExpanded(object, rendered manifest.Object, record apis.Expansion) finding.List {
	if record.Request != requestDigest(object) {
		return finding.Errorf("stale-expansion", "the object was expanded from another request").
			On(annotationPath(apis.AnnotationExpanded)...).
			Hintf("send the stub itself, or expand it again").
			List()
	}
	// This comes first, because it reads the object's earlier ID.
	copyServerValues(object, rendered)
	copyIdentityLabels(object, rendered)
	return nil
}

// keepOnlyOverrides removes from a stub's spec the defaults that the API server filled in, which would otherwise
// override sandbox.yaml.
func keepOnlyOverrides(spec, rendered manifest.Object) {
	renderedTemplate := manifest.Map(rendered, podTemplatePath...)
	spec["template"] = manifest.Overrides(manifest.Map(spec, "template"), renderedTemplate, false)
	if spec["replicas"] == int64(1) && manifest.Get(rendered, "spec", "replicas") != nil {
		delete(spec, "replicas")
	}
}

func mergeSpec(rendered, own manifest.Object, isExpanded bool) (manifest.Object, error) {
	// In a merge, a null would remove the rendered field.
	maps.DeleteFunc(own, func(_ string, value any) bool { return value == nil })
	if len(manifest.Map(own, "template")) == 0 {
		delete(own, "template")
	}
	shape := manifest.ReplicaSet.Field("spec")
	if isExpanded {
		// The order of its lists is settled, perhaps by another webhook.
		return shape.Merge(rendered, own)
	}
	return shape.Extend(rendered, own)
}

// mergeMetadata adds sandbox.yaml's labels, annotations and the like to the stub's own.
func mergeMetadata(own, rendered manifest.Object) {
	maps.DeleteFunc(manifest.Ensure(own, "annotations"), func(key string, _ any) bool {
		return key == apis.AnnotationData || strings.HasPrefix(key, apis.StatusPrefix)
	})
	for key, value := range manifest.Copy(rendered) {
		switch value := value.(type) {
		case manifest.Object:
			maps.Copy(value, manifest.Map(own, key))
			own[key] = value
		case []any:
			own[key] = appendMissing(manifest.List(own, key), value)
		default:
			if own[key] == nil && key != "namespace" {
				own[key] = value
			}
		}
	}
}

// appendMissing appends the items that a list does not have yet.
func appendMissing(list, items []any) []any {
	var unknownShape *manifest.Shape // A nil shape compares values as they are.
	missing := slices.DeleteFunc(items, func(item any) bool {
		return slices.ContainsFunc(list, func(other any) bool { return unknownShape.Difference(item, other) == nil })
	})
	return append(list, missing...)
}

// checkImage refuses a stub that gives the main container an image of its own. That would bypass the request,
// which is what the policies check.
func checkImage(object, rendered manifest.Object) finding.List {
	main := manifest.MainContainer(manifest.PodSpec(rendered))
	for i, container := range manifest.Items(manifest.PodSpec(object), "containers") {
		image := manifest.Text(container, "image")
		keepsImage := image == "" || image == manifest.AutoImage ||
			manifest.SameImage(image, manifest.Text(main, "image"))
		if container["name"] != main["name"] || keepsImage {
			continue
		}
		const message = "the %s container cannot have the image %s"
		return finding.Errorf("stub-image", message, main["name"], finding.Quote(image)).
			On("spec", "template", "spec", "containers", strconv.Itoa(i), "image").
			Hintf("leave it out or write auto, and set the annotation %s", apis.RequestImage).
			List()
	}
	return nil
}

// copyServerValues puts into an object that was expanded elsewhere what only the server knows: the names of its
// volume claims, the image of sandbox-init, and its fence.
func copyServerValues(object, fromServer manifest.Object) {
	id := manifest.Text(object, "metadata", "labels", apis.LabelID)
	serverVolumes := manifest.ByNames(manifest.Items(manifest.PodSpec(fromServer), "volumes"))
	for _, volume := range manifest.Items(manifest.PodSpec(object), "volumes") {
		name := manifest.Text(volume, "name")
		source := manifest.Map(volume, "persistentVolumeClaim")
		actual := manifest.Text(serverVolumes[name], "persistentVolumeClaim", "claimName")
		if source["claimName"] == apis.VolumeClaimName(name, id) && actual != "" {
			source["claimName"] = actual
		}
	}
	ownInit := initContainerOf(object)
	serverInit := initContainerOf(fromServer)
	if ownInit != nil && serverInit != nil {
		ownInit["image"] = serverInit["image"]
	}
	if Expanded(object) && manifest.PodSpec(object)["containers"] != nil {
		sandbox.SetFence(object, sandbox.FenceOf(fromServer))
	}
}

func initContainerOf(object manifest.Object) manifest.Object {
	return manifest.Named(manifest.Items(manifest.PodSpec(object), "initContainers"), apis.InitContainerName)
}
