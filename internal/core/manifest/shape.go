package manifest

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
)

// Kind is the JSON type that Kubernetes expects in a field.
type Kind int

// The kinds. KindUnknown is a field that this build does not know, or one that takes anything.
const (
	KindUnknown Kind = iota
	KindString
	KindInteger
	KindBoolean
	KindQuantity
	KindIntOrString
	KindList
	KindMap
	KindStruct
)

// Shape describes a field of the Kubernetes API. A nil Shape is an unknown field.
type Shape struct {
	kind   Kind
	fields func() map[string]*Shape
	elem   *Shape
	// label marks a label's value.
	label bool
	// mergeKey is the field by which a strategic merge matches the items of a list.
	mergeKey string
	// strategy is the field's patchStrategy tag.
	strategy string
}

// ReplicaSet is the shape of a ReplicaSet.
var ReplicaSet = ShapeOf[appsv1.ReplicaSet]()

// PodTemplate returns the shape of a pod template.
func PodTemplate() *Shape { return ReplicaSet.Field("spec").Field("template") }

// ShapeOf describes an API type. Its fields are described when they are first asked for.
func ShapeOf[T any]() *Shape { return shapeOf(reflect.TypeFor[T]()) }

func shapeOf(t reflect.Type) *Shape {
	switch t {
	case reflect.TypeFor[resource.Quantity]():
		return &Shape{kind: KindQuantity}
	case reflect.TypeFor[intstr.IntOrString]():
		return &Shape{kind: KindIntOrString}
	case reflect.TypeFor[metav1.Time]():
		return &Shape{kind: KindString}
	case reflect.TypeFor[metav1.FieldsV1]():
		return &Shape{}
	}
	switch t.Kind() {
	case reflect.Pointer:
		return shapeOf(t.Elem())
	case reflect.String:
		return &Shape{kind: KindString}
	case reflect.Int32, reflect.Int64:
		return &Shape{kind: KindInteger}
	case reflect.Bool:
		return &Shape{kind: KindBoolean}
	case reflect.Slice:
		return &Shape{kind: KindList, elem: shapeOf(t.Elem())}
	case reflect.Map:
		return &Shape{kind: KindMap, elem: shapeOf(t.Elem())}
	case reflect.Struct:
		return &Shape{kind: KindStruct, fields: sync.OnceValue(func() map[string]*Shape { return fieldsOf(t) })}
	default:
		return &Shape{}
	}
}

func fieldsOf(t reflect.Type) map[string]*Shape {
	fields := map[string]*Shape{}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name == "" && field.Anonymous {
			maps.Copy(fields, fieldsOf(field.Type))
			continue
		}
		shape := shapeOf(field.Type)
		shape.mergeKey = field.Tag.Get("patchMergeKey")
		shape.strategy = field.Tag.Get("patchStrategy")
		if holdsLabelValues(t, name) {
			shape.elem.label = true
		}
		fields[name] = shape
	}
	return fields
}

func holdsLabelValues(owner reflect.Type, field string) bool {
	if owner == reflect.TypeFor[metav1.LabelSelectorRequirement]() {
		return field == "values"
	}
	return field == "labels" || field == "matchLabels"
}

// Kind returns the field's JSON type.
func (s *Shape) Kind() Kind {
	if s == nil {
		return KindUnknown
	}
	return s.kind
}

// IsLabel reports whether the field is the value of a label.
func (s *Shape) IsLabel() bool { return s != nil && s.label }

// Field returns the shape of a struct's field or a map's value.
func (s *Shape) Field(name string) *Shape {
	if s.Kind() == KindStruct {
		return s.fields()[name]
	}
	return s.Elem()
}

// Elem returns the shape of a list's items or a map's values.
func (s *Shape) Elem() *Shape {
	if s == nil {
		return nil
	}
	return s.elem
}

// Match returns the item of a list that a strategic merge would pair with the given one, or nil.
// It searches the list, so use an Index in a loop.
func (s *Shape) Match(list []any, item any) Object {
	wanted, _ := item.(Object)
	if s == nil || s.mergeKey == "" || wanted == nil {
		return nil
	}
	for _, other := range list {
		if candidate, ok := other.(Object); ok && reflect.DeepEqual(candidate[s.mergeKey], wanted[s.mergeKey]) {
			return candidate
		}
	}
	return nil
}

func (s *Shape) fieldNames() []string { return slices.Collect(maps.Keys(s.fields())) }
