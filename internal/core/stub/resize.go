package stub

import (
	"cmp"
	"fmt"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// mutableAnnotations are the parts of a request that may change while its sandbox runs.
var mutableAnnotations = []string{
	apis.RequestTakeCheckpoint,
	apis.RequestTimeout, apis.RequestCPU, apis.RequestMemory, apis.RequestCPULimit, apis.RequestMemoryLimit,
	apis.RequestIdleTimeout, apis.RequestOnTimeout, apis.RequestPaused,
}

func (u *update) changesTimeoutOrSize() bool {
	for _, key := range mutableAnnotations {
		if u.oldRequest[key] != u.newRequest[key] {
			return true
		}
	}
	return false
}

// applyTimeoutAndSize returns the stored sandbox with the request's new timeout and size.
func (u *update) applyTimeoutAndSize() (manifest.Object, finding.List) {
	if !u.changesTimeoutOrSize() {
		return u.old, nil
	}
	// Both requests have been checked.
	before, _ := parseRequest(u.oldRequest)
	after, _ := parseRequest(u.newRequest)
	s, err := sandbox.FromData(manifest.Text(u.old, annotationPath(apis.AnnotationData)...))
	if err != nil {
		return nil, immutable(u.old, "the request", annotationsPath)
	}
	after.Namespace = manifest.Text(u.old, "metadata", "namespace")
	if findings := after.Check(); findings != nil {
		return nil, pointAtAnnotations(findings)
	}

	adjusted := manifest.Copy(u.old)
	if before.Timeout != after.Timeout {
		s.Timeout, _ = sandbox.ParseTimeout(after.Timeout) // Check has parsed it.
	}
	if findings := changeTimeoutAction(s, before, after); findings != nil {
		return nil, pointAtAnnotations(findings)
	}
	if before.Resources != after.Resources {
		// The first resize records the size to go back to when the request names none.
		u.record.Resources = cmp.Or(u.record.Resources, s.Resources())
		size, findings := after.Resize(u.record.Resources)
		if findings != nil {
			return nil, pointAtAnnotations(findings)
		}
		if findings := resize(adjusted, s.Resources(), size); findings != nil {
			return nil, findings
		}
		s.SetResources(size)
	}
	manifest.Map(adjusted, annotationsPath...)[apis.AnnotationData] = s.Data()
	return adjusted, nil
}

// amountChange is the change of one of a container's four amounts.
type amountChange struct {
	// field is its name in a request, and section and resource are its place in the container's resources.
	field, section, resource string
	from, to                 string
}

// resize changes the size of the main container, in place.
func resize(object manifest.Object, from, to apis.Resources) finding.List {
	changes := []amountChange{
		{field: "cpu", section: "requests", resource: "cpu", from: from.CPU, to: to.CPU},
		{field: "memory", section: "requests", resource: "memory", from: from.Memory, to: to.Memory},
		{field: "cpu-limit", section: "limits", resource: "cpu", from: from.CPULimit, to: to.CPULimit},
		{field: "memory-limit", section: "limits", resource: "memory", from: from.MemoryLimit, to: to.MemoryLimit},
	}
	oldClass := manifest.PodQoS(object)
	main := manifest.MainContainer(manifest.PodSpec(object))
	for _, change := range changes {
		if manifest.SameQuantity(change.from, change.to) {
			continue
		}
		amounts := manifest.Map(main, "resources", change.section)
		if !manifest.SameQuantity(amounts[change.resource], change.from) {
			what := change.field + ", which the pod template does not take from the request,"
			return immutable(object, what, pathOfRequestField(change.field))
		}
		amounts[change.resource] = change.to
	}
	if newClass := manifest.PodQoS(object); newClass != oldClass {
		what := fmt.Sprintf("the QoS class (%s, and %s at this size)", oldClass, newClass)
		return immutable(object, what, annotationsPath)
	}
	manifest.Map(object, annotationsPath...)[apis.AnnotationResized] = "true"
	return nil
}
