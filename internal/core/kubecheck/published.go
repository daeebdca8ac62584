package kubecheck

import (
	"math"
	"reflect"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

//go:generate go run ../../../hack/kubefields zz_generated.fields.go

// fieldID names a field by its Go struct and its JSON name.
type fieldID struct{ owner, name string }

// fieldRules is what the source of k8s.io/api says about a field.
type fieldRules struct {
	required bool
	// gate is the feature gate without which the server drops the field.
	gate string
	// values are the legal values of an enum.
	values []string
}

// openGates are the feature gates that Kubernetes 1.34 opens by default. A field behind any other is not judged.
var openGates = map[string]bool{
	"DynamicResourceAllocation": true,
	"InPlacePodVerticalScaling": true,
	"PodLevelResources":         true,
	"SELinuxChangePolicy":       true,
	"SupplementalGroupsPolicy":  true,
	"VolumeAttributesClass":     true,
}

// exemptFields are the fields to which the published rules are not applied.
var exemptFields = map[fieldID]bool{
	// The server accepts these when they are empty.
	{"HTTPHeader", "value"}:              true,
	{"Sysctl", "value"}:                  true,
	{"ScaleIOVolumeSource", "secretRef"}: true,
	// Kubernetes 1.34 drops these, though their gates are not published.
	{"Lifecycle", "stopSignal"}: true,
	// The server drops some data sources, so dataSources judges those that remain.
	{"PersistentVolumeClaimSpec", "dataSource"}:    true,
	{"PersistentVolumeClaimSpec", "dataSourceRef"}: true,
	// This one is refused whole.
	{"PodSpec", "ephemeralContainers"}: true,
	// Package manifest reports these.
	{"Container", "name"}:        true,
	{"PodSpec", "restartPolicy"}: true,
	{"VolumeMount", "name"}:      true,
}

// published checks a value against its Go type and publishedFields. The values are those of the field's enum, if any.
func (c *checker) published(path finding.Path, t reflect.Type, value any, values []string) {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch {
	case t == reflect.TypeFor[resource.Quantity](): // It is a struct only in Go.
	case t == reflect.TypeFor[metav1.Time]():
		c.timestamp(path, value)
	case t == reflect.TypeFor[intstr.IntOrString](), t.Kind() == reflect.Int32:
		number, _ := value.(int64)
		c.fitsInt32(path, number)
	case t.Kind() == reflect.String && values != nil:
		text, _ := value.(string)
		c.enum(path, text, values...)
	case t.Kind() == reflect.Slice:
		list, _ := value.([]any)
		for i, element := range list {
			c.published(item(path, i), t.Elem(), element, values)
		}
	case t.Kind() == reflect.Struct:
		object, _ := value.(manifest.Object)
		c.publishedStruct(path, t, object)
	}
}

func (c *checker) publishedStruct(path finding.Path, t reflect.Type, object manifest.Object) {
	// Kubernetes 1.34 drops an image volume whole, though its gate is no longer published.
	if t == reflect.TypeFor[corev1.Volume]() && object["image"] != nil {
		return
	}
	for f := range t.Fields() {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name == "" && f.Anonymous {
			c.publishedStruct(path, f.Type, object)
			continue
		}
		id := fieldID{t.Name(), name}
		rules := publishedFields[id]
		switch {
		case exemptFields[id], rules.gate != "" && !openGates[rules.gate]:
		case !isUnset(f.Type, object[name]):
			c.published(path.Child(name), f.Type, object[name], rules.values)
		case rules.required && id != fieldID{"PodSpec", "containers"}: // Package manifest reports a pod without any.
			c.unsetField(path.Child(name), f.Type, rules.values)
		}
	}
}

// isUnset reports whether the server reads a value as it reads an absent field of this type.
func isUnset(t reflect.Type, value any) bool {
	list, isList := value.([]any)
	return value == nil || (isList && len(list) == 0) || (value == "" && t.Kind() == reflect.String)
}

// unsetField reports a required field. A number or a struct reads as zero, which may be legal, so other rules decide.
func (c *checker) unsetField(path finding.Path, t reflect.Type, values []string) {
	switch {
	case values != nil:
		c.refuse(path, "is required", "set it to "+joinWords(values, "or"))
	case t.Kind() == reflect.String, t.Kind() == reflect.Slice, t.Kind() == reflect.Pointer,
		t == reflect.TypeFor[intstr.IntOrString]():
		c.missing(path)
	}
}

func (c *checker) fitsInt32(path finding.Path, number int64) {
	if number < math.MinInt32 || number > math.MaxInt32 {
		c.refuse(path, "does not fit in 32 bits", "use a number nearer to zero")
	}
}

func (c *checker) timestamp(path finding.Path, value any) {
	text, _ := value.(string)
	if _, err := time.Parse(time.RFC3339, text); err != nil {
		c.invalid(path, text, "remove it, or write a time such as 2006-01-02T15:04:05Z")
	}
}
