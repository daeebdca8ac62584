package sandbox

import (
	"fmt"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// layer is one source of resources. A value that is not firm gives way when a request exceeds its limit.
type layer struct {
	origin Origin
	apis.Resources
	firm bool
}

var defaultLayer = layer{FromDefault, apis.Resources{CPU: "200m", Memory: "500Mi", CPULimit: "1000m", MemoryLimit: "2000Mi"}, false}

// amount is one merged value, and the index of the layer that gave it.
type amount struct {
	field, text string
	layer       int
	quantity    resource.Quantity
}

// Resize merges a request's resources with those of a running sandbox.
func (r *Request) Resize(current apis.Resources) (apis.Resources, finding.List) {
	return r.mergeResources([]layer{{FromRequest, r.Resources, true}, {FromSandbox, current, false}}, Origins{})
}

// ResourcesOf returns what a template's sandboxes, or its idle members, get when a request asks for nothing.
func ResourcesOf(t *catalog.Template, idle bool) apis.Resources {
	layers := []layer{{FromTemplate, t.Resources, !idle}, defaultLayer}
	if idle {
		layers = append([]layer{{FromPool, t.Pool.Resources, true}}, layers...)
	}
	merged, _ := (&Request{}).mergeResources(layers, Origins{}) // The policies report a template's faults.
	return merged
}

func (r *Request) mergeResources(layers []layer, origins Origins) (apis.Resources, finding.List) {
	var findings finding.List
	pick := func(field string, of func(layer) string) *amount {
		a := &amount{field: field}
		for a.text = of(layers[0]); a.text == "" && a.layer < len(layers)-1; a.text = of(layers[a.layer]) {
			a.layer++
		}
		a.text, origins[field] = strings.TrimSpace(a.text), layers[a.layer].origin
		var ok bool
		if a.quantity, ok = manifest.ParseQuantity(a.text); ok && a.quantity.Sign() >= 0 {
			return a
		}
		problem, hint := finding.Quote(a.text)+" is not a quantity", "write CPU as 500m or 2, and memory as 512Mi or 2Gi"
		if ok {
			problem = a.text + " is negative"
		}
		if origins[field] == FromRequest {
			findings = append(findings, r.wrong(field, problem, hint))
		} else {
			findings = append(findings, finding.Errorf("quantity", "the %s's %s: %s", origins[field], field, problem).
				On(Path("template")...).Hintf("%s", hint))
		}
		return a
	}
	cpu, cpuLimit := pick("cpu", func(l layer) string { return l.CPU }), pick("cpu-limit", func(l layer) string { return l.CPULimit })
	memory, memoryLimit := pick("memory", func(l layer) string { return l.Memory }), pick("memory-limit", func(l layer) string { return l.MemoryLimit })
	if findings == nil {
		findings = append(r.settle(cpu, cpuLimit, layers), r.settle(memory, memoryLimit, layers)...)
	}
	return apis.Resources{CPU: cpu.text, Memory: memory.text, CPULimit: cpuLimit.text, MemoryLimit: memoryLimit.text}, findings
}

// settle makes a request fit its limit if one of the two may give way.
func (r *Request) settle(request, ceiling *amount, layers []layer) finding.List {
	if request.quantity.Cmp(ceiling.quantity) <= 0 {
		return nil
	}
	strong, weak := request, ceiling
	if ceiling.layer < request.layer {
		strong, weak = ceiling, request
	}
	if weak.layer != strong.layer && !layers[weak.layer].firm {
		weak.text = strong.text
		return nil
	}
	describe := func(a *amount) string {
		return fmt.Sprintf("%s %s (from the %s)", a.field, a.text, layers[a.layer].origin)
	}
	return finding.Errorf("request-exceeds-limit", "%s exceeds %s", describe(request), describe(ceiling)).On(Path(strong.field)...).
		Hintf("lower %s%s or raise %s%s", r.Prefix, request.field, r.Prefix, ceiling.field).List()
}
