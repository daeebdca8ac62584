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

var defaultResources = apis.Resources{CPU: "200m", Memory: "500Mi", CPULimit: "1000m", MemoryLimit: "2000Mi"}

// layer is one source of resources. Each field comes from the first layer that sets it.
type layer struct {
	origin    Origin
	resources apis.Resources
	// adjustable lets the layer's values move to fit those of an earlier layer. For example, a request for 4 CPUs
	// raises the default limit, but it is refused if the template states a lower limit.
	adjustable bool
}

// amount is one merged field.
type amount struct {
	field    string
	text     string
	quantity resource.Quantity
	// rank is the index of the layer that gave the text.
	rank  int
	layer *layer
}

// Resize merges a request's resources with those of a running sandbox.
func (r *Request) Resize(current apis.Resources) (apis.Resources, finding.List) {
	layers := []layer{
		{origin: FromRequest, resources: r.Resources},
		{origin: FromSandbox, resources: current, adjustable: true},
	}
	return r.mergeResources(layers, Origins{})
}

// ResourcesOf returns what a template's sandboxes, or its pool's members, get when a request asks for nothing.
func ResourcesOf(t *catalog.Template, idle bool) apis.Resources {
	empty := &Request{Pool: idle}
	merged, _ := empty.mergeResources(empty.layers(t), Origins{}) // The policies report a template's mistakes.
	return merged
}

// layers returns the sources of a new sandbox's resources, in order.
func (r *Request) layers(t *catalog.Template) []layer {
	request := layer{origin: FromRequest, resources: r.Resources}
	template := layer{origin: FromTemplate, resources: t.Resources, adjustable: r.Pool}
	defaults := layer{origin: FromDefault, resources: defaultResources, adjustable: true}
	if !r.Pool {
		return []layer{request, template, defaults}
	}
	pool := layer{origin: FromPool, resources: t.Pool.Resources}
	return []layer{request, pool, template, defaults}
}

// mergeResources takes each field from the first layer that sets it, and notes that layer in origins.
func (r *Request) mergeResources(layers []layer, origins Origins) (apis.Resources, finding.List) {
	cpu := firstAmount(fieldCPU, layers, func(from apis.Resources) string { return from.CPU })
	cpuLimit := firstAmount(fieldCPULimit, layers, func(from apis.Resources) string { return from.CPULimit })
	memory := firstAmount(fieldMemory, layers, func(from apis.Resources) string { return from.Memory })
	memoryLimit := firstAmount(fieldMemoryLimit, layers, func(from apis.Resources) string { return from.MemoryLimit })

	var findings finding.List
	for _, a := range []*amount{cpu, cpuLimit, memory, memoryLimit} {
		origins[a.field] = a.layer.origin
		findings = append(findings, r.parseAmount(a)...)
	}
	if findings == nil {
		findings = append(findings, r.fitToLimit(cpu, cpuLimit)...)
		findings = append(findings, r.fitToLimit(memory, memoryLimit)...)
	}
	merged := apis.Resources{CPU: cpu.text, Memory: memory.text, CPULimit: cpuLimit.text, MemoryLimit: memoryLimit.text}
	return merged, findings
}

// firstAmount returns a field from the first layer that sets it, or else from the last layer.
func firstAmount(field string, layers []layer, get func(apis.Resources) string) *amount {
	rank := 0
	for rank < len(layers)-1 && get(layers[rank].resources) == "" {
		rank++
	}
	source := &layers[rank]
	return &amount{field: field, text: strings.TrimSpace(get(source.resources)), rank: rank, layer: source}
}

// parseAmount sets an amount's quantity from its text.
func (r *Request) parseAmount(a *amount) finding.List {
	quantity, ok := manifest.ParseQuantity(a.text)
	switch {
	case !ok:
		return r.amountError(a, finding.Quote(a.text)+" is not a quantity").List()
	case quantity.Sign() < 0:
		return r.amountError(a, a.text+" is negative").List()
	}
	a.quantity = quantity
	return nil
}

func (r *Request) amountError(a *amount, problem string) finding.Finding {
	const hint = "write CPU as 500m or 2, and memory as 512Mi or 2Gi"
	if a.layer.origin == FromRequest {
		return r.fieldError(a.field, problem, hint)
	}
	return finding.Errorf("quantity", "the %s's %s: %s", a.layer.origin, a.field, problem).
		On(Path(fieldTemplate)...).
		Hintf(hint)
}

// fitToLimit handles a requested amount that exceeds its limit. Of the two, the one from the later layer takes
// the other's value, if that layer is adjustable.
func (r *Request) fitToLimit(requested, limit *amount) finding.List {
	if requested.quantity.Cmp(limit.quantity) <= 0 {
		return nil
	}
	earlier, later := requested, limit
	if limit.rank < requested.rank {
		earlier, later = limit, requested
	}
	if later.rank != earlier.rank && later.layer.adjustable {
		later.text = earlier.text
		return nil
	}
	return finding.Errorf("request-exceeds-limit", "%s exceeds %s", requested.describe(), limit.describe()).
		On(Path(earlier.field)...).
		Hintf("lower %s%s or raise %s%s", r.Prefix, requested.field, r.Prefix, limit.field).
		List()
}

func (a *amount) describe() string {
	return fmt.Sprintf("%s %s (from the %s)", a.field, a.text, a.layer.origin)
}
