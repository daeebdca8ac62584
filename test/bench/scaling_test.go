package bench

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/util/json"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/convert"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
	. "helm-sandbox/test/harness"
)

// numbered repeats a piece of JSON, with its number in the place of each #.
func numbered(n int, item string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = strings.ReplaceAll(item, "#", fmt.Sprint(i))
	}
	return strings.Join(items, ",")
}

func stubWithPod(t testing.TB, container, pod string) manifest.Object {
	const form = `{"apiVersion": "apps/v1", "kind": "ReplicaSet",
		"metadata": {"name": "box", "namespace": "n", "annotations": {
			"helm-sandbox/image": "a:1", "helm-sandbox/env": "{A: b}"}},
		"spec": {"template": {"spec": {"containers": [{"name": "sandbox", %s}] %s}}}}`
	var object manifest.Object
	Must(t, json.Unmarshal(fmt.Appendf(nil, form, container, pod), &object))
	return object
}

// admitAndUpdate does the webhooks' work for a create, and then for an update that changes nothing.
func admitAndUpdate(t testing.TB, e *engine.Engine, object manifest.Object) {
	result, findings := stub.Admit(e, object, stub.Caller{})
	Must(t, findings.Err())
	_, findings = stub.Update(result.Object, result.Object)
	Must(t, findings.Err())
}

func importSpec(t testing.TB, fields string) {
	var importer convert.Importer
	spec := `{"spec": {"mainContainer": {"image": "a:1"}, ` + fields + `}}`
	importer.Add(document.Source{Name: "a.json", Data: []byte(spec)})
	_, findings := importer.Finish()
	Must(t, findings.Err())
}

// listWork is a kind of work on a list of n items.
type listWork struct {
	name string
	run  func(n int)
}

func workOnLists(t testing.TB) []listWork {
	e, findings := engine.Compile(config.Default(), engine.Options{})
	Must(t, findings.Err())
	withMounts := func(n int, mount string) manifest.Object {
		return stubWithPod(t, `"volumeMounts": [`+numbered(n, mount)+`]`,
			`, "volumes": [`+numbered(n, `{"name": "v#", "emptyDir": {}}`)+`]`)
	}
	return []listWork{
		{"a stub's variables", func(n int) {
			admitAndUpdate(t, e, stubWithPod(t, `"env": [`+numbered(n, `{"name": "V#", "value": "x"}`)+`]`, ""))
		}},
		{"a stub's volumes", func(n int) { admitAndUpdate(t, e, withMounts(n, `{"name": "v#", "mountPath": "/#"}`)) }},
		{"mounts with no volume", func(n int) {
			if result, _ := stub.Admit(e, withMounts(n, `{"name": "w#", "mountPath": "/#"}`), stub.Caller{}); result != nil {
				t.Fatal("the stub is admitted")
			}
		}},
		{"imported variables", func(n int) { importSpec(t, `"envVars": {`+numbered(n, `"V#": "x"`)+`}`) }},
		{"fields not imported", func(n int) { importSpec(t, numbered(n, `"field#": 1`)) }},
	}
}

// cost returns the least CPU time of a few runs, in milliseconds. Unlike the clock, it ignores a busy machine.
func (w listWork) cost(t testing.TB, n int) float64 {
	used := func() time.Duration {
		var usage syscall.Rusage
		Must(t, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	// The collector would run during a long list's work, and not during a short one's.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	var samples Samples
	for range 3 {
		runtime.GC()
		before := used()
		w.run(n)
		samples = append(samples, used()-before)
	}
	return samples.Percentile(0)
}

// Ten times the items take ten times the CPU if the work is linear, and a hundred times if it is quadratic.
func TestWorkOnALongListIsNotQuadratic(t *testing.T) {
	for _, work := range workOnLists(t) {
		if short, long := work.cost(t, 500), work.cost(t, 5000); long > 30*short {
			t.Errorf("%s: 5,000 take %.1f ms of CPU, and 500 take %.1f ms", work.name, long, short)
		}
	}
}

func BenchmarkLongLists(b *testing.B) {
	for _, work := range workOnLists(b) {
		Ratio(b, work.name+", 5,000 against 500", "ms", work.cost(b, 5000), work.cost(b, 500), "<=", 15)
	}
}
