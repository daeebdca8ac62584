package render

import (
	"reflect"
	"text/template"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Printing, copying or comparing a value that contains itself overflows the stack, which ends the process.
// Only set and the merge functions can make such a value, so they refuse to, and no other function needs a check.

const errContainsItself = limitError("the template builds a value that contains itself")

// mergeFunc is the type of Sprig's mustMerge and mustMergeOverwrite.
type mergeFunc = func(target manifest.Object, sources ...manifest.Object) (any, error)

// guardMutators replaces the functions that store a value in a map.
func guardMutators(funcs template.FuncMap) {
	funcs["set"] = set
	for lenient, strict := range map[string]string{"merge": "mustMerge", "mergeOverwrite": "mustMergeOverwrite"} {
		merge, _ := funcs[strict].(mergeFunc)
		funcs[strict] = merger{merge: merge}.mergeAll
		funcs[lenient] = merger{merge: merge, hidesErrors: true}.mergeAll
	}
}

func set(target manifest.Object, key string, value any) (manifest.Object, error) {
	if err := checkOutside(target, value); err != nil {
		return nil, err
	}
	target[key] = value
	return target, nil
}

// merger runs one of Sprig's merges a key at a time. A check afterwards would come too late, because a single merge
// can both make a cycle and follow it.
type merger struct {
	merge mergeFunc
	// hidesErrors makes a merge that fails give "", as Sprig's merge and mergeOverwrite do.
	hidesErrors bool
}

func (m merger) mergeAll(target manifest.Object, sources ...manifest.Object) (any, error) {
	if target == nil {
		target = manifest.Object{}
	}
	for _, source := range sources {
		if err := checkSize(source); err != nil {
			return nil, err
		}
		err := m.mergeMap(target, source, 0)
		if err == nil {
			continue
		}
		if m.hidesErrors && !isLimit(err) {
			return "", nil
		}
		return nil, err
	}
	return target, nil
}

func (m merger) mergeMap(target, source manifest.Object, depth int) error {
	if depth > finding.MaxDepth {
		return errTooDeep
	}
	for _, key := range manifest.Keys(source) {
		if err := m.mergeKey(target, key, source[key], depth); err != nil {
			return err
		}
	}
	return nil
}

func (m merger) mergeKey(target manifest.Object, key string, value any, depth int) error {
	innerTarget, _ := target[key].(manifest.Object)
	innerSource, _ := value.(manifest.Object)
	if innerTarget != nil && len(innerSource) > 0 {
		return m.mergeMap(innerTarget, innerSource, depth+1)
	}
	if _, err := m.merge(target, manifest.Object{key: value}); err != nil {
		return err
	}
	err := checkOutside(target, target[key])
	if err != nil {
		delete(target, key) // The map may outlive this render.
	}
	return err
}

// checkOutside refuses a value that has a given map anywhere in it.
func checkOutside(target manifest.Object, value any) error {
	search := mapSearch{address: reflect.ValueOf(target).Pointer()}
	return search.visit(reflect.ValueOf(value), 0)
}

// mapSearch looks for one map. It uses reflection, since the way may lead through a struct such as the root, $.
type mapSearch struct {
	address uintptr
	visited int
}

func (s *mapSearch) visit(value reflect.Value, depth int) error {
	for value.Kind() == reflect.Interface || value.Kind() == reflect.Pointer {
		value = value.Elem()
	}
	s.visited++
	switch {
	case value.Kind() == reflect.Map && value.Pointer() == s.address:
		return errContainsItself
	case depth > finding.MaxDepth:
		return errTooDeep
	case s.visited > finding.MaxObjectSize:
		return errValueTooLarge
	}
	for _, part := range partsOf(value) {
		if err := s.visit(part, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// partsOf returns the values of a map, the items of a list or the exported fields of a struct.
func partsOf(value reflect.Value) []reflect.Value {
	var parts []reflect.Value
	switch value.Kind() {
	case reflect.Map, reflect.Slice:
		for _, part := range value.Seq2() {
			parts = append(parts, part)
		}
	case reflect.Struct:
		for i := range value.NumField() {
			if field := value.Field(i); field.CanInterface() {
				parts = append(parts, field)
			}
		}
	}
	return parts
}
