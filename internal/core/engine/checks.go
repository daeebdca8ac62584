package engine

import (
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// CheckAnnotationsSize refuses a ReplicaSet whose annotations Kubernetes would refuse, now or once the server adds
// some.
func CheckAnnotationsSize(object manifest.Object) finding.List {
	size := 0
	for key, value := range manifest.Strings(object, "metadata", "annotations") {
		size += len(key) + len(value)
	}
	if size <= finding.MaxAnnotationsSize {
		return nil
	}
	const message = "the annotations take %s, and the limit is %s: they hold the request twice, " +
		"or three times after a client-side 'kubectl apply'"
	limit := finding.FormatSize(finding.MaxAnnotationsSize)
	return finding.Errorf(finding.RuleLimit, message, finding.FormatSize(size), limit).
		On("metadata", "annotations").
		Hintf("pass large values through a volume").
		List()
}

// CheckSize refuses a ReplicaSet that is larger than the limit.
func CheckSize(object manifest.Object) finding.List {
	if manifest.Size(object) <= finding.MaxObjectSize {
		return nil
	}
	limit := finding.FormatSize(finding.MaxObjectSize)
	return finding.Errorf(finding.RuleLimit, "the rendered ReplicaSet is larger than the limit of %s", limit).
		Hintf("pass large values through a volume").
		List()
}

// annotationPaths are the places in a ReplicaSet that hold annotations.
var annotationPaths = []finding.Path{
	{"metadata", "annotations"},
	{"spec", "template", "metadata", "annotations"},
}

// checkAnnotations refuses annotations under our own prefixes. A sandbox.yaml may copy a request's keys into
// annotations, and the request could then forge what the server records.
func checkAnnotations(object manifest.Object) finding.List {
	var findings finding.List
	for _, path := range annotationPaths {
		for key := range manifest.Map(object, path...) {
			if !isReservedAnnotation(key) {
				continue
			}
			const message = "sandbox.yaml cannot write the annotation %s"
			f := finding.Errorf("reserved-annotation", message, finding.Quote(key))
			findings = append(findings, f.On(path.Child(key)...).Hintf("use a prefix of your own"))
		}
	}
	return findings
}

func isReservedAnnotation(key string) bool {
	key = strings.ToLower(key)
	return strings.HasPrefix(key, apis.RequestPrefix) || strings.HasPrefix(key, apis.StatusPrefix)
}

// withoutConsequences drops the later findings that a misspelt field explains. If "image" is typed as "imge", it
// does not help to hear that the image is missing too.
func withoutConsequences(earlier, later finding.List) finding.List {
	meant := map[string]bool{}
	for _, unknown := range earlier {
		meant[unknown.Suggestion] = unknown.Suggestion != ""
	}
	return slices.DeleteFunc(later, func(f finding.Finding) bool {
		return len(f.Path) > 0 && meant[f.Path[len(f.Path)-1]]
	})
}
