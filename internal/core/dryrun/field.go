package dryrun

import (
	"regexp"
	"strconv"
	"strings"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// fieldStep is a key in brackets, which may hold dots, or a plain name.
var fieldStep = regexp.MustCompile(`\[([^\]]*)\]|([^.\[]+)`)

// parseField reads a path as the API server writes it, such as spec.containers[0].resources.limits[nvidia.com/gpu].
func parseField(field string) finding.Path {
	var path finding.Path
	for _, match := range fieldStep.FindAllStringSubmatch(field, -1) {
		path = append(path, match[1]+match[2])
	}
	return path
}

// How admission names a field in its prose.
var (
	kyvernoPath    = regexp.MustCompile(`failed at path /(\S+)`)
	missingClass   = regexp.MustCompile(`^pod rejected: (RuntimeClass) |^no (PriorityClass) with name `)
	hostNamespace  = regexp.MustCompile(`^violates PodSecurity .*?\b(hostNetwork|hostPID|hostIPC)=true`)
	containerField = regexp.MustCompile(`^violates PodSecurity .*?containers? "([^"]+)"[^()]*? must (?:not )?\w+ ` +
		`(?:"[^()]*" in )?(securityContext[.\w]*)`)
	volumeName = regexp.MustCompile(`^violates PodSecurity .*?\(volumes? "([^"]+)"`)

	classFields = map[string]string{"RuntimeClass": "runtimeClassName", "PriorityClass": "priorityClassName"}
)

// fieldNamedIn returns the field of an object that a reason is about, or nil if it names none.
func fieldNamedIn(reason string, body manifest.Object) finding.Path {
	if match := kyvernoPath.FindStringSubmatch(reason); match != nil {
		return strings.FieldsFunc(match[1], func(r rune) bool { return r == '/' })
	}
	if match := missingClass.FindStringSubmatch(reason); match != nil {
		return finding.Path{"spec", classFields[match[1]+match[2]]}
	}
	if match := hostNamespace.FindStringSubmatch(reason); match != nil {
		return finding.Path{"spec", match[1]}
	}
	if match := volumeName.FindStringSubmatch(reason); match != nil {
		return itemNamed(body, match[1], "volumes")
	}
	if match := containerField.FindStringSubmatch(reason); match != nil {
		if container := itemNamed(body, match[1], "containers", "initContainers"); container != nil {
			return container.Child(parseField(match[2])...)
		}
	}
	return nil
}

// itemNamed returns the path of an item in one of a pod's lists. It is nil for an item that admission added.
func itemNamed(pod manifest.Object, name string, lists ...string) finding.Path {
	for _, list := range lists {
		for i, item := range manifest.Items(pod, "spec", list) {
			if manifest.Text(item, "name") == name {
				return finding.Path{"spec", list, strconv.Itoa(i)}
			}
		}
	}
	return nil
}
