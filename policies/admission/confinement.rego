# A stub cannot undo the security context that the administrators' files give.
package builtin.admission

import data.builtin.lib.problem

deny contains problem("confinement", at(path), msg, "leave it out of the stub") if {
	input.rendered
	some path in loosened
	msg := sprintf("%s differs from what sandbox.yaml sets", [concat(".", path)])
}

loosened contains ["securityContext", field] if {
	some field, wanted in input.rendered.securityContext
	differs(object.get(pod, ["securityContext", field], null), wanted)
}

loosened contains [kind, container.name, "securityContext", field] if {
	some kind in ["initContainers", "containers"]
	some container in pod[kind]
	some field, value in container.securityContext
	not field in {"privileged", "capabilities"}
	differs(value, required(kind, container.name, field))
}

loosened contains [kind, container.name, "securityContext", "capabilities"] if {
	some kind in ["initContainers", "containers"]
	some container in pod[kind]
	capabilities := container.securityContext.capabilities
	differs(object.get(capabilities, "drop", []), required(kind, container.name, "capabilities").drop)
}

# A container's own setting beats the pod's.
required(kind, name, field) := container.securityContext[field] if {
	some container in input.rendered[kind]
	container.name == name
} else := input.rendered.securityContext[field]

differs(value, wanted) if {
	not wanted in {[], {}}
	value != wanted
}
