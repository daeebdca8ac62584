package engine

import (
	"slices"

	"k8s.io/apimachinery/pkg/util/sets"

	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// escapeVariables makes the request's variables reach each container that has them byte for byte.
func (d *Draft) escapeVariables() {
	podSpec := manifest.PodSpec(d.Object)
	containers := slices.Concat(manifest.Items(podSpec, "initContainers"), manifest.Items(podSpec, "containers"))
	for _, container := range containers {
		for _, variable := range manifest.Items(container, "env") {
			if text, isRequested := d.Request.Env[manifest.Text(variable, "name")]; isRequested && variable["value"] == text {
				variable["value"] = sandbox.Escape(text)
			}
		}
	}
}

// expandedVariable names one of the variables passed to a member that takes part in a $(NAME) reference, or returns "".
// Only a container that starts with the variable would have that reference expanded.
func expandedVariable(replicaSet manifest.Object, passedVariables []string) string {
	passed := sets.New(passedVariables...)
	main := manifest.MainContainer(manifest.PodSpec(replicaSet))
	values := slices.Concat(manifest.List(main, "command"), manifest.List(main, "args"))
	for _, variable := range manifest.Items(main, "env") {
		name := manifest.Text(variable, "name")
		if passed.Has(name) && len(sandbox.References(manifest.Text(variable, "value"))) > 0 {
			return name
		}
		values = append(values, variable["value"])
	}
	for _, value := range values {
		text, _ := value.(string)
		references := sandbox.References(text)
		if i := slices.IndexFunc(references, passed.Has); i >= 0 {
			return references[i]
		}
	}
	return ""
}
