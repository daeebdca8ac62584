package manifest

import (
	"strconv"

	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/core/finding"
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
	wrong := func(message string) finding.List {
		return finding.Errorf("selector", "%s", message).On("spec", "selector").
			Hintf("give spec.template.metadata.labels every label that spec.selector asks for").List()
	}
	var spec metav1.LabelSelector
	_ = runtime.DefaultUnstructuredConverter.FromUnstructured(Map(rs, "spec", "selector"), &spec) // Its shape was checked.
	if len(spec.MatchLabels)+len(spec.MatchExpressions) == 0 {
		return wrong("the ReplicaSet has no selector")
	}
	podLabels := Strings(rs, "spec", "template", "metadata", "labels")
	for key, value := range spec.MatchLabels {
		if got, ok := podLabels[key]; !ok || got != value {
			return wrong("the selector misses its own pod, whose label " + finding.Quote(key) + " is absent or different")
		}
	}
	selector, err := metav1.LabelSelectorAsSelector(&metav1.LabelSelector{MatchExpressions: spec.MatchExpressions})
	if err != nil {
		return wrong("the selector is not valid: " + err.Error())
	}
	if !selector.Matches(labels.Set(podLabels)) {
		return wrong("the selector's matchExpressions miss its own pod")
	}
	return nil
}

func checkMetadata(rs Object, path finding.Path) (findings finding.List) {
	meta, size := Map(rs, path...), 0
	for _, field := range []string{"labels", "annotations"} {
		for key, value := range Map(meta, field) {
			text, _ := value.(string)
			if field == "annotations" {
				size += len(key) + len(text)
			}
			switch {
			case (key == "" || !IsLabelValue(key)) && validation.IsQualifiedName(key) != nil && field == "labels":
				findings = append(findings, finding.Errorf("label", "%s is not a legal label key", finding.Quote(key)).
					On(path.Child(field, key)...).Hintf("use up to 63 letters, digits, '-', '_' and '.', after an optional domain and '/'"))
			case field == "labels" && !IsLabelValue(text):
				findings = append(findings, finding.Errorf("label", "label %s cannot have the value %s", key, finding.Quote(text)).
					On(path.Child(field, key)...).Hintf("use up to 63 letters, digits, '-', '_' and '.'"))
			}
		}
	}
	if size > apivalidation.TotalAnnotationSizeLimitB {
		findings = append(findings, finding.Errorf(finding.RuleLimit, "the annotations are larger than Kubernetes' limit of %s",
			finding.FormatSize(apivalidation.TotalAnnotationSizeLimitB)).On(path.Child("annotations")...).
			Hintf("sandbox-data repeats the request; pass large values through a volume"))
	}
	return findings
}

func checkPod(spec Object) (findings finding.List) {
	if len(List(spec, "containers")) == 0 {
		return finding.Errorf("container", "the pod has no container").On(podSpecPath...).
			Hintf("add one named sandbox, with 'image: {{ .Sandbox.Image }}'").List()
	}
	if policy := Text(spec, "restartPolicy"); policy != "" && policy != "Always" {
		findings = append(findings, finding.Errorf("container", "a ReplicaSet's restartPolicy cannot be %s", finding.Quote(policy)).
			On(podSpecPath.Child("restartPolicy")...).Hintf("leave it out"))
	}
	volumes, seen := Items(spec, "volumes"), map[string]bool{}
	for _, list := range []string{"initContainers", "containers"} {
		for i, container := range Items(spec, list) {
			path, name := podSpecPath.Child(list, strconv.Itoa(i)), Text(container, "name")
			switch {
			case seen[name] || name != MainContainerName && validation.IsDNS1123Label(name) != nil:
				findings = append(findings, finding.Errorf("container", "container name %s is illegal or used twice", finding.Quote(name)).
					On(path.Child("name")...).Hintf("give each container its own name, of lower-case letters, digits and hyphens"))
			case Text(container, "image") == "":
				findings = append(findings, finding.Errorf("container", "container %q has no image", name).
					On(path.Child("image")...).Hintf("add one, or check the container's name"))
			}
			seen[name] = true
			findings = append(findings, checkMounts(container, volumes, path)...)
		}
	}
	return findings
}

func checkMounts(container Object, volumes []Object, path finding.Path) (findings finding.List) {
	for i, mount := range Items(container, "volumeMounts") {
		if name := Text(mount, "name"); Named(volumes, name) == nil {
			findings = append(findings, finding.Errorf("mount-without-volume", "the mount %s has no volume", finding.Quote(name)).
				On(path.Child("volumeMounts", strconv.Itoa(i), "name")...).Hintf("add a volume of that name to the pod's volumes"))
		}
	}
	return findings
}
