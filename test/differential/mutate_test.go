package differential

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"

	"helm-sandbox/internal/core/manifest"
)

// Values at and around the bounds that Kubernetes has, and of the forms that its names take.
var (
	texts = []any{
		"", "a", "Upper", "under_score", "two words", "-dash", "dotted.name", "example.com/name", "a/b/c", "a=b", "7",
		"/absolute", "../up", "..hidden", "192.0.2.9", "kubernetes.io/name", "app", "team",
		strings.Repeat("a", 16), strings.Repeat("a", 64), strings.Repeat("a", 254),
	}
	numbers    = []any{-1, 0, 1, 2, 31, 101, 256, 512, 599, 65535, 65536, 1 << 31, 1<<32 + 1}
	quantities = []any{"-1", "0", "1m", "500m", "1", "3", "3Mi", "64Mi", "2Gi", "much"}
	ports      = []any{-1, 0, 80, 65536, "", "http", "80", "Not_A_Name", "longer-than-fifteen"}
	resources  = []any{
		"cpu", "memory", "storage", "ephemeral-storage", "hugepages-2Mi", "hugepages-x", "gpu", "example.com/device",
		"kubernetes.io/thing", "requests.example.com/a", "two words",
	}
)

// mutant is a valid object after one or two changes.
type mutant struct {
	object any
	// fields are those that were changed.
	fields      []string
	description string
}

type mutator struct {
	random    *rand.Rand
	originals map[string]manifest.Object
	sites     map[string][]site
	// enums has the legal values of the fields for which the API server publishes them.
	enums map[string][]any
}

func pick[T any](m *mutator, choices []T) T { return choices[m.random.IntN(len(choices))] }

func (m *mutator) oneIn(n int) bool { return m.random.IntN(n) == 0 }

// mutants changes every field once in each round, and leaves out the changes that it has made before.
func (m *mutator) mutants(rounds int) []mutant {
	var mutants []mutant
	seen := map[string]bool{}
	for range rounds {
		for _, field := range slices.Sorted(maps.Keys(m.sites)) {
			next := m.mutate(field)
			if !seen[next.description] {
				seen[next.description] = true
				mutants = append(mutants, next)
			}
		}
	}
	return mutants
}

func (m *mutator) mutate(field string) mutant {
	sites := m.sites[field]
	if m.oneIn(2) {
		sites = prefer(sites, func(s site) bool { return s.value != nil })
	}
	s := pick(m, sites)
	result := m.change(mutant{object: m.originals[s.original], description: s.original}, s)
	// Some rules are about two fields of one struct.
	if m.oneIn(5) {
		others := prefer(m.siblings(s), func(other site) bool { return other.field != field })
		result = m.change(result, pick(m, others))
	}
	return result
}

// siblings returns the sites in the same struct as one, which is among them.
func (m *mutator) siblings(s site) []site {
	owner, _, _ := strings.Cut(s.field, ".")
	parent := s.path[:len(s.path)-1]
	var siblings []site
	for field, sites := range m.sites {
		if !strings.HasPrefix(field, owner+".") {
			continue
		}
		for _, other := range sites {
			if other.original == s.original && slices.Equal(other.path[:len(other.path)-1], parent) {
				siblings = append(siblings, other)
			}
		}
	}
	slices.SortFunc(siblings, func(a, b site) int { return strings.Compare(a.field, b.field) })
	return siblings
}

func (m *mutator) change(old mutant, s site) mutant {
	value := m.replacement(s)
	return mutant{
		object:      with(old.object, s.path, value),
		fields:      append(old.fields, s.field),
		description: fmt.Sprintf("%s, %s = %s", old.description, s.path, manifest.JSON(value)),
	}
}

// replacement removes a field, gives it the value that it has in another place, or makes a value up.
func (m *mutator) replacement(s site) any {
	if s.value != nil && m.oneIn(5) {
		return nil
	}
	other := pick(m, prefer(m.sites[s.field], func(s site) bool { return s.value != nil }))
	if other.value != nil && !reflect.DeepEqual(other.value, s.value) && m.oneIn(3) {
		return other.value
	}
	return m.value(s.field, s.fieldType, s.value)
}

func (m *mutator) value(field string, t reflect.Type, old any) any {
	switch t {
	case quantityType:
		return pick(m, quantities)
	case intOrStringType:
		return pick(m, ports)
	case timeType:
		return pick(m, []any{"2030-01-01T00:00:00Z", "tomorrow"})
	case fieldsType:
		return manifest.Object{}
	}
	switch t.Kind() {
	case reflect.String:
		return m.text(field, old)
	case reflect.Bool:
		return old != true
	case reflect.Slice:
		return m.list(field, t, old)
	case reflect.Map:
		return m.entries(field, t, old)
	case reflect.Struct:
		return m.object(t)
	default:
		return pick(m, numbers)
	}
}

func (m *mutator) text(field string, old any) any {
	if legal := m.enums[field]; legal != nil && m.oneIn(2) {
		return pick(m, legal)
	}
	if text, ok := old.(string); ok && m.oneIn(4) {
		return pick(m, []string{strings.ToLower(text), strings.ToUpper(text), text + "x", text + " "})
	}
	return pick(m, texts)
}

// list empties a list, repeats an item, or adds one.
func (m *mutator) list(field string, t reflect.Type, old any) any {
	items, _ := old.([]any)
	switch {
	case m.oneIn(6):
		return []any{}
	case len(items) > 0 && m.oneIn(2):
		return append(slices.Clone(items), pick(m, items))
	}
	return append(slices.Clone(items), m.value(field, t.Elem(), nil))
}

// entries adds an entry to a map, or changes one.
func (m *mutator) entries(field string, t reflect.Type, old any) any {
	keys := texts
	if t.Elem() == quantityType {
		keys = resources
	}
	key := fmt.Sprint(pick(m, keys))
	entries := manifest.Object{}
	if existing, _ := old.(manifest.Object); len(existing) > 0 {
		maps.Copy(entries, existing)
		if m.oneIn(2) {
			key = pick(m, slices.Sorted(maps.Keys(existing)))
		}
	}
	entries[key] = m.value(field, t.Elem(), nil)
	return entries
}

// object makes a struct that has up to two fields.
func (m *mutator) object(t reflect.Type) any {
	fields := jsonFields(t)
	names := slices.Sorted(maps.Keys(fields))
	object := manifest.Object{}
	for range min(len(names), m.random.IntN(3)) {
		name := pick(m, names)
		object[name] = m.value(t.Name()+"."+name, fields[name], nil)
	}
	return object
}
