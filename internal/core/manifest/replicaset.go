package manifest

import (
	"maps"
	"slices"
	"strconv"

	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/core/finding"
)

const (
	ruleLabel     = "label"
	ruleContainer = "container"
)

var podSpecPath = finding.Path{"spec", "template", "spec"}

// CheckReplicaSet reports what would make the API server refuse a ReplicaSet of the right shape.
// It covers the mistakes that people make in a template, not all of Kubernetes' validation.
func CheckReplicaSet(rs Object) finding.List {
	if rs["apiVersion"] != "apps/v1" || rs["kind"] != "ReplicaSet" {
		return finding.Errorf("not-a-replicaset", "the result is not an apps/v1 ReplicaSet").
			On("kind").Hintf("start it with 'apiVersion: apps/v1' and 'kind: ReplicaSet'").List()
	}
	findings := checkSelector(rs)
	findings = append(findings, checkMetadata(rs, finding.Path{"metadata"})...)
	findings = append(findings, checkMetadata(rs, finding.Path{"spec", "template", "metadata"})...)
	return append(findings, checkPod(PodSpec(rs))...)
}

func checkSelector(rs Object) finding.List {
	var spec metav1.LabelSelector
	toTyped(Map(rs, "spec", "selector"), &spec)
	if len(spec.MatchLabels)+len(spec.MatchExpressions) == 0 {
		return badSelector("the ReplicaSet has no selector")
	}
	podLabels := Strings(rs, "spec", "template", "metadata", "labels")
	for key, value := range spec.MatchLabels {
		if got, ok := podLabels[key]; !ok || got != value {
			const message = "the selector misses its own pod, whose label %s is absent or different"
			return badSelector(message, finding.Quote(key))
		}
	}
	selector, err := metav1.LabelSelectorAsSelector(&metav1.LabelSelector{MatchExpressions: spec.MatchExpressions})
	if err != nil {
		return badSelector("the selector is not valid: %v", err)
	}
	if !selector.Matches(labels.Set(podLabels)) {
		return badSelector("the selector's matchExpressions miss its own pod")
	}
	return nil
}

func badSelector(format string, args ...any) finding.List {
	return finding.Errorf("selector", format, args...).On("spec", "selector").
		Hintf("give spec.template.metadata.labels every label that spec.selector asks for").List()
}

func checkMetadata(rs Object, path finding.Path) finding.List {
	metadata := Map(rs, path...)
	return append(checkLabels(metadata, path), checkAnnotationSize(metadata, path)...)
}

func checkLabels(metadata Object, path finding.Path) finding.List {
	var findings finding.List
	for key, value := range Map(metadata, "labels") {
		text, _ := value.(string)
		switch {
		case !isLabelKey(key):
			findings = append(findings, finding.Errorf(ruleLabel, "%s is not a legal label key", finding.Quote(key)).
				On(path.Child("labels", key)...).
				Hintf("use up to 63 letters, digits, '-', '_' and '.', after an optional domain and '/'"))
		case !IsLabelValue(text):
			const message = "label %s cannot have the value %s"
			findings = append(findings, finding.Errorf(ruleLabel, message, key, finding.Quote(text)).
				On(path.Child("labels", key)...).
				Hintf("use up to 63 letters, digits, '-', '_' and '.'"))
		}
	}
	return findings
}

func isLabelKey(key string) bool {
	// Most keys have no domain, and can do without the library's regular expressions.
	if key != "" && IsLabelValue(key) {
		return true
	}
	return validation.IsQualifiedName(key) == nil
}

func checkAnnotationSize(metadata Object, path finding.Path) finding.List {
	size := 0
	for key, value := range Map(metadata, "annotations") {
		text, _ := value.(string)
		size += len(key) + len(text)
	}
	if size <= apivalidation.TotalAnnotationSizeLimitB {
		return nil
	}
	limit := finding.FormatSize(apivalidation.TotalAnnotationSizeLimitB)
	return finding.Errorf(finding.RuleLimit, "the annotations are larger than Kubernetes' limit of %s", limit).
		On(path.Child("annotations")...).
		Hintf("sandbox-data repeats the request; pass large values through a volume").List()
}

func checkPod(spec Object) finding.List {
	if len(List(spec, "containers")) == 0 {
		return finding.Errorf(ruleContainer, "the pod has no container").On(podSpecPath...).
			Hintf("add one named sandbox, with 'image: {{ .Sandbox.Image }}'").List()
	}
	findings := checkRestartPolicy(spec)
	mounts := mountChecker{volumes: ByNames(Items(spec, "volumes"))}
	usedNames := map[string]bool{}
	for _, list := range []string{"initContainers", "containers"} {
		for i, container := range Items(spec, list) {
			path := podSpecPath.Child(list, strconv.Itoa(i))
			findings = append(findings, checkContainer(container, usedNames, path)...)
			findings = append(findings, mounts.check(container, path)...)
			usedNames[Text(container, "name")] = true
		}
	}
	return findings
}

func checkRestartPolicy(spec Object) finding.List {
	policy := Text(spec, "restartPolicy")
	if policy == "" || policy == "Always" {
		return nil
	}
	return finding.Errorf(ruleContainer, "a ReplicaSet's restartPolicy cannot be %s", finding.Quote(policy)).
		On(podSpecPath.Child("restartPolicy")...).
		Hintf("leave it out").List()
}

func checkContainer(container Object, usedNames map[string]bool, path finding.Path) finding.List {
	name := Text(container, "name")
	// The usual name can do without the library's regular expression.
	isLegal := name == MainContainerName || validation.IsDNS1123Label(name) == nil
	if usedNames[name] || !isLegal {
		return finding.Errorf(ruleContainer, "container name %s is illegal or used twice", finding.Quote(name)).
			On(path.Child("name")...).
			Hintf("give each container its own name, of lower-case letters, digits and hyphens").List()
	}
	if Text(container, "image") == "" {
		return finding.Errorf(ruleContainer, "container %q has no image", name).
			On(path.Child("image")...).
			Hintf("add one, or check the container's name").List()
	}
	return nil
}

// maxMountSuggestions is how many mounts of a pod get the nearest volume's name, since each takes a search of all.
const maxMountSuggestions = 20

// mountChecker checks the mounts of one pod's containers.
type mountChecker struct {
	volumes map[string]Object
	hints   int
}

func (c *mountChecker) check(container Object, path finding.Path) finding.List {
	var findings finding.List
	for i, mount := range Items(container, "volumeMounts") {
		name := Text(mount, "name")
		if c.volumes[name] != nil {
			continue
		}
		f := finding.Errorf("mount-without-volume", "the mount %s has no volume", finding.Quote(name)).
			On(path.Child("volumeMounts", strconv.Itoa(i), "name")...).
			Hintf("%s", c.hint(name))
		findings = append(findings, f)
	}
	return findings
}

func (c *mountChecker) hint(name string) string {
	var names []string
	c.hints++
	if c.hints <= maxMountSuggestions {
		names = slices.Collect(maps.Keys(c.volumes))
	}
	if _, likely := finding.Nearest(name, names); likely {
		return finding.Suggest(name, names)
	}
	return "add a volume of that name to the pod's volumes"
}
