//go:build bench

package bench

import (
	"fmt"
	"strings"
	"testing"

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

func stubWithPod(b *testing.B, container, pod string) manifest.Object {
	const form = `{"apiVersion": "apps/v1", "kind": "ReplicaSet",
		"metadata": {"name": "box", "namespace": "n", "annotations": {
			"helm-sandbox/image": "a:1", "helm-sandbox/env": "{A: b}"}},
		"spec": {"template": {"spec": {"containers": [{"name": "sandbox", %s}] %s}}}}`
	var object manifest.Object
	Must(b, json.Unmarshal(fmt.Appendf(nil, form, container, pod), &object))
	return object
}

// admitAndUpdate does the webhooks' work for a create, and then for an update that changes nothing.
func admitAndUpdate(b *testing.B, e *engine.Engine, object manifest.Object) {
	result, findings := stub.Admit(e, object, stub.Caller{})
	Must(b, findings.Err())
	_, findings = stub.Update(result.Object, result.Object)
	Must(b, findings.Err())
}

func importSpec(b *testing.B, fields string) {
	var importer convert.Importer
	spec := `{"spec": {"mainContainer": {"image": "a:1"}, ` + fields + `}}`
	importer.Add(document.Source{Name: "a.json", Data: []byte(spec)})
	_, findings := importer.Finish()
	Must(b, findings.Err())
}

// BenchmarkLongLists gives ten times the items to each kind of work. Quadratic work would take 100 times as long.
func BenchmarkLongLists(b *testing.B) {
	e, findings := engine.Compile(config.Default(), engine.Options{})
	Must(b, findings.Err())
	withMounts := func(n int, mount string) manifest.Object {
		return stubWithPod(b, `"volumeMounts": [`+numbered(n, mount)+`]`,
			`, "volumes": [`+numbered(n, `{"name": "v#", "emptyDir": {}}`)+`]`)
	}
	for _, kind := range []struct {
		name string
		work func(n int)
	}{
		{"a stub's variables", func(n int) {
			admitAndUpdate(b, e, stubWithPod(b, `"env": [`+numbered(n, `{"name": "V#", "value": "x"}`)+`]`, ""))
		}},
		{"a stub's volumes", func(n int) { admitAndUpdate(b, e, withMounts(n, `{"name": "v#", "mountPath": "/#"}`)) }},
		{"mounts with no volume", func(n int) {
			if result, _ := stub.Admit(e, withMounts(n, `{"name": "w#", "mountPath": "/#"}`), stub.Caller{}); result != nil {
				b.Fatal("the stub is admitted")
			}
		}},
		{"imported variables", func(n int) { importSpec(b, `"envVars": {`+numbered(n, `"V#": "x"`)+`}`) }},
		{"fields not imported", func(n int) { importSpec(b, numbered(n, `"field#": 1`)) }},
	} {
		var short, long Samples
		for range 3 {
			short.Time(func() { kind.work(500) })
			long.Time(func() { kind.work(5000) })
		}
		Ratio(b, kind.name+", 5,000 against 500", "ms", long.Percentile(50), short.Percentile(50), "<=", 20)
	}
}
