package manifest

// AutoImage lets a stub name the sandbox container where a tool insists on an image.
const AutoImage = "auto"

var (
	probeDefaults = Object{"timeoutSeconds": int64(1), "periodSeconds": int64(10), "successThreshold": int64(1), "failureThreshold": int64(3)}
	modeDefaults  = Object{"defaultMode": int64(0o644)}
	logDefaults   = Object{"terminationMessagePath": "/dev/termination-log", "terminationMessagePolicy": "File"}

	// serverDefaults is what the API server writes into a pod template before admission sees it,
	// by the name of the enclosing field.
	serverDefaults = map[string]Object{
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

// Overrides returns a copy of a stub's pod template without what the API server may have put there.
// A default that would override nothing in the base is harmless and stays, unless all is set.
func Overrides(template, base Object, all bool) Object {
	template = Copy(template)
	dropDefaults(PodTemplate(), "", template, base, all)
	return template
}

// WithoutDefaults returns a copy of a pod template that is the same before and after the API server has seen it.
func WithoutDefaults(template Object) Object {
	return Overrides(template, nil, true)
}

func dropDefaults(shape *Shape, name string, object, base Object, all bool) {
	if name == "containers" || name == "initContainers" {
		image := Text(object, "image")
		if image == AutoImage || image == "" {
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
		case Object:
			// An empty map can be a choice, such as emptyDir, but these four come with every template.
			if dropDefaults(shape.Field(key), key, v, Map(base, key), all); len(v) == 0 &&
				(key == "metadata" || key == "spec" || key == "resources" || key == "securityContext") {
				delete(object, key)
			}
		case []any:
			for _, item := range v {
				if child, ok := item.(Object); ok {
					dropDefaults(shape.Field(key).Elem(), key, child, shape.Field(key).Match(List(base, key), child), all)
				}
			}
		default:
			if shape.Kind() == KindStruct && value == serverDefaults[name][key] && (all || base[key] != nil || name == "spec") {
				delete(object, key)
			}
		}
	}
}

func defaultPullPolicy(image string) string {
	if parsed, err := ParseImage(image); err == nil && (parsed.Tag == "latest" || parsed.Floating()) {
		return "Always"
	}
	return "IfNotPresent"
}
