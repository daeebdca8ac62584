package convert

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// readPodTemplate fills a template from a pod template. What a request may override goes to the template's fields,
// and the rest to its patch. It returns the name that the main container had.
func readPodTemplate(template *catalog.Template, pod field) (mainContainerName string) {
	patch := pod.object(manifest.PodTemplate())
	spec := manifest.Map(patch, "spec")
	main := manifest.MainContainer(spec)
	if main == nil {
		pod.fail("container", "has no container", "add one")
		return ""
	}
	containers := manifest.Items(spec, "containers")
	index := slices.IndexFunc(containers, func(other manifest.Object) bool { return other["name"] == main["name"] })
	template.Image = pod.at("spec", "containers", strconv.Itoa(index), "image").image()
	delete(main, "image")
	mainContainerName = manifest.Text(main, "name")
	main["name"] = manifest.MainContainerName

	dropReservedFields(patch, pod)
	if class := manifest.Text(spec, "runtimeClassName"); class != "" {
		template.Metadata = map[string]string{"runtimeClassName": class}
	}
	delete(spec, "runtimeClassName")
	// The pod keeps the probes that it had, and gains none.
	template.NoStartupProbe = true
	template.Cmd, template.Args = extractCommand(main)
	template.EnvVars = extractEnv(main)
	template.Resources = extractResources(main)
	template.Port = firstPort(main)

	onlyNameIsLeft := len(main) == 1 && len(containers) == 1
	if onlyNameIsLeft {
		delete(spec, "containers")
	}
	removeIfEmpty(patch, "spec")
	removeIfEmpty(patch, "metadata", "labels")
	template.Patch = patch
	return mainContainerName
}

// dropReservedFields removes from a patch what no template may set.
func dropReservedFields(patch manifest.Object, pod field) {
	spec := manifest.Map(patch, "spec")
	if policy := manifest.Text(spec, "restartPolicy"); policy != "" && policy != "Always" {
		pod.at("spec", "restartPolicy").drop("a ReplicaSet's pods always restart")
	}
	delete(spec, "restartPolicy")
	for label := range new(sandbox.Sandbox).Labels() {
		pod.at("metadata", "labels", label).drop("helm-sandbox sets that label")
		delete(manifest.Map(patch, "metadata", "labels"), label)
	}
}

// extractCommand removes a container's command and args, and returns them as a program and its arguments.
func extractCommand(container manifest.Object) (cmd string, args []string) {
	command := manifest.List(container, "command")
	var words []string
	for _, word := range slices.Concat(command, manifest.List(container, "args")) {
		text, _ := word.(string)
		words = append(words, text)
	}
	delete(container, "command")
	delete(container, "args")
	if len(command) == 0 {
		return "", words
	}
	return words[0], words[1:]
}

// extractEnv removes and returns the variables of a container that have a plain value.
func extractEnv(container manifest.Object) map[string]string {
	plain := map[string]string{}
	var remaining []any
	for _, variable := range manifest.Items(container, "env") {
		value := manifest.Text(variable, "value")
		// A variable that refers to another must come after it, and a map has no order.
		if variable["valueFrom"] != nil || strings.Contains(value, "$(") {
			remaining = append(remaining, variable)
			continue
		}
		plain[manifest.Text(variable, "name")] = value
	}
	delete(container, "env")
	if len(remaining) > 0 {
		container["env"] = remaining
	}
	return plain
}

// extractResources removes and returns a container's CPU and memory.
func extractResources(container manifest.Object) apis.Resources {
	cpu := extractAmount(container, "requests", "cpu")
	memory := extractAmount(container, "requests", "memory")
	cpuLimit := extractAmount(container, "limits", "cpu")
	memoryLimit := extractAmount(container, "limits", "memory")
	// In Kubernetes, a request that is left out is the limit.
	return apis.Resources{
		CPU:         cmp.Or(cpu, cpuLimit),
		Memory:      cmp.Or(memory, memoryLimit),
		CPULimit:    cpuLimit,
		MemoryLimit: memoryLimit,
	}
}

func extractAmount(container manifest.Object, section, resource string) string {
	amounts := manifest.Map(container, "resources", section)
	amount := amounts[resource]
	delete(amounts, resource)
	removeIfEmpty(container, "resources", section)
	if amount == nil {
		return ""
	}
	// The amount is text or a number.
	return strings.Trim(string(manifest.JSON(amount)), `"`)
}

func firstPort(container manifest.Object) int {
	ports := manifest.Items(container, "ports")
	if len(ports) == 0 {
		return 0
	}
	port, _ := ports[0]["containerPort"].(int64)
	return int(port)
}
