package stub

import (
	"strconv"
	"strings"

	"helm-sandbox/internal/catalog"
	"helm-sandbox/internal/engine"
	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/sandbox"
)

// autoImage lets a stub name the sandbox container where a tool insists on an image.
const autoImage = "auto"

var (
	probeDefaults = manifest.Object{"timeoutSeconds": int64(1), "periodSeconds": int64(10), "successThreshold": int64(1), "failureThreshold": int64(3)}
	modeDefaults  = manifest.Object{"defaultMode": int64(0o644)}
	logDefaults   = manifest.Object{"terminationMessagePath": "/dev/termination-log", "terminationMessagePolicy": "File"}

	// serverDefaults is what the API server writes into a pod template before admission sees it,
	// by the name of the enclosing field.
	serverDefaults = map[string]manifest.Object{
		"spec": {
			"restartPolicy": "Always", "terminationGracePeriodSeconds": int64(30), "dnsPolicy": "ClusterFirst",
			"schedulerName": "default-scheduler", "volumeMode": "Filesystem",
		},
		"containers": logDefaults, "initContainers": logDefaults,
		"startupProbe": probeDefaults, "readinessProbe": probeDefaults, "livenessProbe": probeDefaults,
		"secret": modeDefaults, "configMap": modeDefaults, "downwardAPI": modeDefaults, "projected": modeDefaults,
		"ports": {"protocol": "TCP"}, "httpGet": {"path": "/", "scheme": "HTTP"}, "grpc": {"service": ""},
		"fieldRef": {"apiVersion": "v1"}, "resourceFieldRef": {"divisor": "0"}, "hostPath": {"type": ""},
		"serviceAccountToken": {"expirationSeconds": int64(3600)},
	}
)

// wishes returns a copy of a stub's pod template without what the API server may have put there.
// A default that would override nothing in the base is harmless and stays, unless all is set.
func wishes(template, base manifest.Object, all bool) manifest.Object {
	template = manifest.Copy(template)
	dropDefaults(manifest.PodTemplate(), "", template, base, all)
	return template
}

// WithoutDefaults returns a copy of a pod template that is the same before and after the API server has seen it.
func WithoutDefaults(template manifest.Object) manifest.Object { return wishes(template, nil, true) }

func dropDefaults(shape *manifest.Shape, name string, object, base manifest.Object, all bool) {
	if name == "containers" || name == "initContainers" {
		image := manifest.Text(object, "image")
		if image == autoImage || image == "" {
			delete(object, "image")
		}
		if object["imagePullPolicy"] == defaultPullPolicy(image) && (all || object["image"] == nil || base["imagePullPolicy"] != nil) {
			delete(object, "imagePullPolicy")
		}
	}
	for key, value := range object {
		switch v := value.(type) {
		case nil:
			delete(object, key) // In a merge it would mean "remove", but the API server writes it for "unset".
		case manifest.Object:
			// An empty map can be a choice, such as emptyDir, but these four come with every template.
			if dropDefaults(shape.Field(key), key, v, manifest.Map(base, key), all); len(v) == 0 &&
				(key == "metadata" || key == "spec" || key == "resources" || key == "securityContext") {
				delete(object, key)
			}
		case []any:
			for _, item := range v {
				if child, ok := item.(manifest.Object); ok {
					dropDefaults(shape.Field(key).Elem(), key, child, shape.Field(key).Match(manifest.List(base, key), child), all)
				}
			}
		default:
			if shape.Kind() == manifest.KindStruct && value == serverDefaults[name][key] && (all || base[key] != nil || name == "spec") {
				delete(object, key)
			}
		}
	}
}

func defaultPullPolicy(image string) string {
	if parsed, err := catalog.ParseImage(image); err == nil && (parsed.Tag == "latest" || parsed.Floating()) {
		return "Always"
	}
	return "IfNotPresent"
}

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
	if visit("", WithoutDefaults(template)); paths == nil {
		return ""
	}
	return manifest.Hash(map[string]string{"": strings.Join(paths, " ")})
}

// checkImage refuses a pod template that gives the sandbox container an image of its own, which would
// bypass the request that the policies judge.
func checkImage(template, rendered manifest.Object) finding.List {
	main := manifest.MainContainer(manifest.PodSpec(rendered))
	for i, container := range manifest.Items(template, "spec", "containers") {
		if image := manifest.Text(container, "image"); container["name"] == main["name"] && image != "" && image != autoImage && image != main["image"] {
			return finding.Errorf("stub-image", "the %s container cannot have the image %s", main["name"], finding.Quote(image)).
				On("spec", "template", "spec", "containers", strconv.Itoa(i), "image").
				Hintf("leave it out or write auto, and set the annotation %simage", sandbox.RequestPrefix).List()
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
		if claim["claimName"] == sandbox.ClaimName(name, id) && actual != "" {
			claim["claimName"] = actual
		}
	}
	initOf := func(t manifest.Object) manifest.Object {
		return manifest.Named(manifest.Items(t, "spec", "initContainers"), engine.InitName)
	}
	if own, theirs := initOf(template), initOf(servers); own != nil && theirs != nil {
		own["image"] = theirs["image"]
	}
}
