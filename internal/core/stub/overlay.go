package stub

import (
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// overlayDigest names a stub's own pod template, the same with and without the server's defaults.
func overlayDigest(template manifest.Object) string {
	var paths []string
	var visit func(path string, value any)
	visit = func(path string, value any) {
		switch v := value.(type) {
		case manifest.Object:
			for _, key := range manifest.Keys(v) {
				visit(path+"."+key, v[key])
			}
		case []any:
			for i, item := range v {
				visit(path+"."+strconv.Itoa(i), item)
			}
		default:
			// Only the paths count: the server respells quantities, and drops false and zero.
			if v != false && v != "" && v != int64(0) && !strings.HasSuffix(path, ".serviceAccount") {
				paths = append(paths, path)
			}
		}
	}
	if visit("", manifest.WithoutDefaults(template)); paths == nil {
		return ""
	}
	return manifest.Hash(map[string]string{"": strings.Join(paths, " ")})
}

// checkImage refuses a pod template that gives the sandbox container an image of its own, which would
// bypass the request that the policies judge.
func checkImage(template, rendered manifest.Object) finding.List {
	main := manifest.MainContainer(manifest.PodSpec(rendered))
	for i, container := range manifest.Items(template, "spec", "containers") {
		if image := manifest.Text(container, "image"); container["name"] == main["name"] && image != "" && image != manifest.AutoImage && image != main["image"] {
			return finding.Errorf("stub-image", "the %s container cannot have the image %s", main["name"], finding.Quote(image)).
				On("spec", "template", "spec", "containers", strconv.Itoa(i), "image").
				Hintf("leave it out or write auto, and set the annotation %simage", apis.RequestPrefix).List()
		}
	}
	return nil
}

// labelMaps are the places in a ReplicaSet that hold labels.
var labelMaps = []finding.Path{{"metadata", "labels"}, {"spec", "selector", "matchLabels"}, {"spec", "template", "metadata", "labels"}}

// checkLabels refuses labels that would pass the object off as another sandbox, or as a pool member.
func checkLabels(object, rendered manifest.Object) finding.List {
	for _, path := range labelMaps {
		want := manifest.Map(rendered, labelMaps[2]...)
		if path[0] == "metadata" {
			want = manifest.Map(rendered, path...)
		}
		for _, key := range identityLabels {
			if value := manifest.Map(object, path...)[key]; value != nil && value != want[key] {
				return finding.Errorf("reserved-label", "the label %s is set by helm-sandbox, to %q", key, manifest.Text(want, key)).
					On(path.Child(key)...).Hintf("remove it, or use a label of your own").List()
			}
		}
	}
	return nil
}

// keepServers puts into a pod template that was expanded elsewhere, under an ID, what only the server
// knows: the names of its claims, and the image of sandbox-init.
func keepServers(template, servers manifest.Object, id string) {
	for _, volume := range manifest.Items(template, "spec", "volumes") {
		name, claim := manifest.Text(volume, "name"), manifest.Map(volume, "persistentVolumeClaim")
		actual := manifest.Text(manifest.Named(manifest.Items(servers, "spec", "volumes"), name), "persistentVolumeClaim", "claimName")
		if claim["claimName"] == apis.VolumeClaimName(name, id) && actual != "" {
			claim["claimName"] = actual
		}
	}
	initOf := func(t manifest.Object) manifest.Object {
		return manifest.Named(manifest.Items(t, "spec", "initContainers"), apis.InitContainerName)
	}
	if own, theirs := initOf(template), initOf(servers); own != nil && theirs != nil {
		own["image"] = theirs["image"]
	}
}
