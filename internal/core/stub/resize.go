package stub

import (
	"cmp"
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// mutable are the fields of a request that may change while its sandbox runs.
var mutable = []string{"timeout", "cpu", "memory", "cpu-limit", "memory-limit"}

// adjust returns a sandbox with a request's new timeout and size, and notes in the record what it must.
func adjust(old manifest.Object, kept *apis.Expansion, before, after map[string]string) (manifest.Object, finding.List) {
	if !slices.ContainsFunc(mutable, func(field string) bool {
		return before[apis.RequestPrefix+field] != after[apis.RequestPrefix+field]
	}) {
		return old, nil
	}
	was, _ := parse(before)
	now, _ := parse(after) // Both have been checked.
	s, err := sandbox.FromData(manifest.Text(old, annotationPath(apis.AnnotationData)...))
	if err != nil {
		return nil, immutable(old, "the request", "metadata", "annotations")
	}
	now.Namespace = manifest.Text(old, "metadata", "namespace")
	if findings := now.Check(); findings != nil {
		return nil, toAnnotations(findings)
	}
	adjusted := manifest.Copy(old)
	if was.Timeout != now.Timeout {
		s.Timeout, _ = sandbox.ParseTimeout(now.Timeout)
	}
	if was.Resources != now.Resources {
		kept.Resources = cmp.Or(kept.Resources, s.Resources())
		if findings := resize(adjusted, s, &now, kept); findings != nil {
			return nil, toAnnotations(findings)
		}
	}
	manifest.Map(adjusted, "metadata", "annotations")[apis.AnnotationData] = s.Data()
	return adjusted, nil
}

func resize(object manifest.Object, s *sandbox.Sandbox, r *sandbox.Request, kept *apis.Expansion) finding.List {
	size, findings := r.Resize(kept.Resources)
	if findings != nil {
		return findings
	}
	class, main := manifest.PodQoS(object), manifest.MainContainer(manifest.PodSpec(object))
	for _, a := range []struct{ field, kind, name, from, to string }{
		{"cpu", "requests", "cpu", s.CPU, size.CPU}, {"memory", "requests", "memory", s.Memory, size.Memory},
		{"cpu-limit", "limits", "cpu", s.CPULimit, size.CPULimit}, {"memory-limit", "limits", "memory", s.MemoryLimit, size.MemoryLimit},
	} {
		amounts := manifest.Map(main, "resources", a.kind)
		switch {
		case manifest.SameQuantity(a.from, a.to):
		case manifest.SameQuantity(amounts[a.name], a.from):
			amounts[a.name] = a.to
		default:
			return immutable(object, a.field+", which the pod template does not take from the request,", sandbox.Path(a.field)...)
		}
	}
	if next := manifest.PodQoS(object); next != class {
		return immutable(object, "the QoS class ("+string(class)+", and "+string(next)+" at this size)", "metadata", "annotations")
	}
	s.SetResources(size)
	manifest.Map(object, "metadata", "annotations")[apis.AnnotationResized] = "true"
	return nil
}
