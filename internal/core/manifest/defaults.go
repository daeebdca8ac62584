package manifest

// AutoImage lets a stub name the sandbox container where a tool insists on an image.
const AutoImage = "auto"

var (
	probeDefaults = Object{
		"timeoutSeconds":   int64(1),
		"periodSeconds":    int64(10),
		"successThreshold": int64(1),
		"failureThreshold": int64(3),
	}
	volumeDefaults    = Object{"defaultMode": int64(0o644)}
	containerDefaults = Object{"terminationMessagePath": "/dev/termination-log", "terminationMessagePolicy": "File"}

	// serverDefaults is what the API server writes into a pod template before admission sees it,
	// by the name of the enclosing field.
	serverDefaults = map[string]Object{
		"spec": {
			"restartPolicy":                 "Always",
			"terminationGracePeriodSeconds": int64(30),
			"dnsPolicy":                     "ClusterFirst",
			"schedulerName":                 "default-scheduler",
			"volumeMode":                    "Filesystem",
		},
		"containers":          containerDefaults,
		"initContainers":      containerDefaults,
		"startupProbe":        probeDefaults,
		"readinessProbe":      probeDefaults,
		"livenessProbe":       probeDefaults,
		"secret":              volumeDefaults,
		"configMap":           volumeDefaults,
		"downwardAPI":         volumeDefaults,
		"projected":           volumeDefaults,
		"ports":               {"protocol": "TCP"},
		"httpGet":             {"path": "/", "scheme": "HTTP"},
		"grpc":                {"service": ""},
		"fieldRef":            {"apiVersion": "v1"},
		"resourceFieldRef":    {"divisor": "0"},
		"hostPath":            {"type": ""},
		"serviceAccountToken": {"expirationSeconds": int64(3600)},
	}
)

// Overrides returns a copy of a stub's pod template without what the API server may have put there.
// A default that would override nothing in the base is harmless and stays, unless all is set.
func Overrides(template, base Object, all bool) Object {
	template = Copy(template)
	defaultsFilter{all: all}.object(PodTemplate(), "", template, base)
	return template
}

// WithoutDefaults returns a copy of a pod template that is the same before and after the API server has seen it.
func WithoutDefaults(template Object) Object {
	return Overrides(template, nil, true)
}

// defaultsFilter removes the API server's defaults from a pod template, in place.
type defaultsFilter struct {
	// all also removes the defaults that would override nothing in the base.
	all bool
}

// object filters a map that the field with this name holds. The base is the map that it would be merged into.
func (d defaultsFilter) object(shape *Shape, name string, object, base Object) {
	if name == "containers" || name == "initContainers" {
		d.image(object, base)
	}
	for key, value := range object {
		switch v := value.(type) {
		case nil:
			delete(object, key) // In a merge it would mean "remove", but the API server writes it for "unset".
		case Object:
			d.object(shape.Field(key), key, v, Map(base, key))
			if len(v) == 0 && isAlwaysWritten(key) {
				delete(object, key)
			}
		case []any:
			d.list(shape.Field(key), key, v, List(base, key))
		default:
			isDefault := shape.Kind() == KindStruct && value == serverDefaults[name][key]
			unwanted := d.all || base[key] != nil || name == "spec"
			if isDefault && unwanted {
				delete(object, key)
			}
		}
	}
}

func (d defaultsFilter) list(shape *Shape, name string, list, base []any) {
	index := shape.Index(base)
	for _, item := range list {
		if object, ok := item.(Object); ok {
			d.object(shape.Elem(), name, object, index.Match(object))
		}
	}
}

// image removes a container's placeholder image, and the pull policy that the API server derives from an image.
func (d defaultsFilter) image(container, base Object) {
	image := Text(container, "image")
	if image == AutoImage || image == "" {
		delete(container, "image")
	}
	isDefault := container["imagePullPolicy"] == defaultPullPolicy(image)
	unwanted := d.all || container["image"] == nil || base["imagePullPolicy"] != nil
	if isDefault && unwanted {
		delete(container, "imagePullPolicy")
	}
}

// isAlwaysWritten reports whether the API server writes a map even when it is empty.
// Any other empty map, such as emptyDir, is the user's choice.
func isAlwaysWritten(key string) bool {
	return key == "metadata" || key == "spec" || key == "resources" || key == "securityContext"
}

func defaultPullPolicy(image string) string {
	parsed, err := ParseImage(image)
	if err == nil && (parsed.Tag == latestTag || parsed.Floating()) {
		return "Always"
	}
	return "IfNotPresent"
}
