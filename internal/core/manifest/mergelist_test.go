package manifest

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apimachinery/pkg/util/strategicpatch"
)

// podMaker draws pod templates from so few names that two of them overlap, and repeat keys.
type podMaker struct {
	*rand.Rand
	isPatch bool
}

func (m podMaker) name() any { return fmt.Sprint("n", m.IntN(6)) }

func (m podMaker) list(item func() any) []any {
	list := []any{}
	for range m.IntN(6) {
		list = append(list, item())
	}
	return list
}

func (m podMaker) variable() any {
	variable := Object{"name": m.name(), "value": m.name()}
	switch choice := m.IntN(60); {
	case !m.isPatch:
	case choice == 0:
		variable["$patch"] = "delete"
	case choice == 1:
		delete(variable, "name")
	case choice < 8:
		variable["value"] = nil
	}
	return variable
}

func (m podMaker) container() any {
	port := func() any { return Object{"containerPort": m.Int64N(4), "name": m.name()} }
	return Object{"name": m.name(), "env": m.list(m.variable), "ports": m.list(port), "args": m.list(m.name)}
}

func (m podMaker) pod() Object {
	volume := func() any { return Object{"name": m.name(), "secret": Object{"secretName": m.name()}} }
	spec := Object{"containers": m.list(m.container), "volumes": m.list(volume)}
	if m.isPatch && m.IntN(20) == 0 {
		spec["$patch"] = "replace"
	}
	// The library removes duplicates from a base's finalizers in place, and so muddles their order.
	finalizers := []any{"n4", "n2", "other", "n0"}[m.IntN(4):]
	if m.isPatch {
		finalizers = m.list(m.name)
	}
	return Object{"metadata": Object{"finalizers": finalizers}, "spec": spec}
}

func TestMergeGivesWhatKubernetesLibraryGives(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		base := podMaker{Rand: random}.pod()
		patch := podMaker{Rand: random, isPatch: true}.pod()
		want, wantErr := strategicpatch.StrategicMergeMapPatchUsingLookupPatchMeta(
			Copy(base), Copy(patch), patchMeta{PodTemplate()})
		got, err := PodTemplate().Merge(base, patch)
		if (err == nil) != (wantErr == nil) {
			t.Fatalf("%s over %s fails with %v, want %v", JSON(patch), JSON(base), err, wantErr)
		}
		if err == nil && string(JSON(got)) != string(JSON(want)) {
			t.Fatalf("%s over %s: %s", JSON(patch), JSON(base), cmp.Diff(Object(want), got))
		}
	}
}

func TestAnIndexPairsWhatASearchPairs(t *testing.T) {
	shape := PodTemplate().Field("spec").Field("volumes")
	list := []any{
		"text", Object{"name": "a", "n": "1"}, Object{"name": "a", "n": "2"}, Object{"n": "3"}, Object{"name": []any{"a"}},
	}
	for _, item := range append([]any{Object{"name": "b"}, Object{"name": `["a"]`}, nil}, list...) {
		if diff := cmp.Diff(shape.Match(list, item), shape.Index(list).Match(item)); diff != "" {
			t.Errorf("%v: %s", item, diff)
		}
	}
}
