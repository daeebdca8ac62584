package differential

import (
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// The structs that JSON writes as one value.
var (
	quantityType    = reflect.TypeFor[resource.Quantity]()
	intOrStringType = reflect.TypeFor[intstr.IntOrString]()
	timeType        = reflect.TypeFor[metav1.Time]()
	fieldsType      = reflect.TypeFor[metav1.FieldsV1]()
)

// site is a place in a valid object where a field is, or could be.
type site struct {
	// field is the struct and the field's name in JSON, such as Container.image.
	field     string
	fieldType reflect.Type
	original  string
	path      finding.Path
	// value is nil if the object does not set the field.
	value any
	// hasParent is false if the object lacks the struct too.
	hasParent bool
}

// jsonFields returns a struct's fields by their names in JSON, with those of the structs that it embeds.
func jsonFields(t reflect.Type) map[string]reflect.Type {
	fields := map[string]reflect.Type{}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name == "" {
			maps.Copy(fields, jsonFields(field.Type))
			continue
		}
		fields[name] = field.Type
		if field.Type.Kind() == reflect.Pointer {
			fields[name] = field.Type.Elem()
		}
	}
	return fields
}

func hasFields(t reflect.Type) bool {
	scalars := []reflect.Type{quantityType, intOrStringType, timeType, fieldsType}
	return t.Kind() == reflect.Struct && !slices.Contains(scalars, t)
}

// findSites returns the sites of each field. A site whose struct the object lacks is kept only if there is no other,
// since the struct's missing fields would hide what the mutation does.
func findSites(t reflect.Type, originals map[string]manifest.Object) map[string][]site {
	sites := map[string][]site{}
	for _, name := range slices.Sorted(maps.Keys(originals)) {
		walk(site{fieldType: t, original: name, value: originals[name]}, sites)
	}
	for field, all := range sites {
		sites[field] = prefer(all, func(s site) bool { return s.hasParent })
	}
	return sites
}

// prefer returns the sites that pass a test, or all of them if none does.
func prefer(sites []site, test func(site) bool) []site {
	if !slices.ContainsFunc(sites, test) {
		return sites
	}
	return slices.DeleteFunc(slices.Clone(sites), func(s site) bool { return !test(s) })
}

// walk adds the sites below one.
func walk(parent site, sites map[string][]site) {
	t := parent.fieldType
	if t.Kind() == reflect.Slice {
		items, _ := parent.value.([]any)
		for i := range max(1, len(items)) {
			walk(parent.child(strconv.Itoa(i), t.Elem()), sites)
		}
	}
	if !hasFields(t) {
		return
	}
	fields := jsonFields(t)
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		s := parent.child(name, fields[name])
		s.field = t.Name() + "." + name
		sites[s.field] = append(sites[s.field], s)
		walk(s, sites)
	}
}

func (s site) child(step string, t reflect.Type) site {
	return site{
		fieldType: t,
		original:  s.original,
		path:      s.path.Child(step),
		value:     manifest.At(s.value, finding.Path{step}),
		hasParent: s.value != nil,
	}
}

// with returns a copy of a value in which a path leads to a replacement. A nil replacement removes the field.
func with(value any, path finding.Path, replacement any) any {
	if len(path) == 0 {
		return replacement
	}
	child := with(manifest.At(value, path[:1]), path[1:], replacement)
	if index, err := strconv.Atoi(path[0]); err == nil {
		items, _ := value.([]any)
		if index >= len(items) {
			return append(slices.Clone(items), child)
		}
		return slices.Replace(slices.Clone(items), index, index+1, child)
	}
	old, _ := value.(manifest.Object)
	object := manifest.Object{}
	maps.Copy(object, old)
	object[path[0]] = child
	if child == nil {
		delete(object, path[0])
	}
	return object
}
