package builtin.admission

import data.builtin.lib
import data.builtin.lib.problem

default locked := ["runtimeClassName"]

locked := data.values.policy.lockedMetadata

deny contains problem("locked-metadata", ["request", "metadata"], msg, "remove it, or ask the platform team for a template that has it") if {
	some key in input.request.metadata
	key in locked
	msg := sprintf("only a template may set the metadata key %q", [key])
}

deny contains problem("locked-metadata", at(["runtimeClassName"]), "only a template may choose the runtime class", "leave it out of the stub") if {
	object.get(pod, "runtimeClassName", "") != object.get(input.rendered, "runtimeClassName", "")
	"runtimeClassName" in locked
}

warn contains lib.latest_problem(["request", "image"], input.request.image) if lib.floating(input.request.image)

deny contains lib.registry_problem(image_path(kind, container), container.image) if {
	data.values.policy.allowedRegistries
	some kind in ["initContainers", "containers"]
	some container in pod[kind]
	lib.forbidden(container.image)
	not lib.qualified(container.image) in {lib.qualified(image) | some image in input.trusted}
}

deny contains lib.registry_problem(at(["volumes", volume.name]), volume.image.reference) if {
	some volume in pod.volumes
	lib.forbidden(volume.image.reference)
}

image_path(kind, container) := ["request", "image"] if {
	lib.qualified(container.image) == lib.qualified(input.sandbox.image)
} else := at([kind, container.name, "image"])

deny contains lib.memory_problem(["request", field], text) if {
	some field, text in input.request.memory
	lib.memory_slip(units.parse(text))
}

# A maximum is for the whole pod, so that more containers are no way around it.
deny contains problem(maximum.rule, ["request", concat("-", [maximum.resource, "limit"])], msg, "ask for less") if {
	some maximum in lib.maximums
	setting := data.values.policy[maximum.setting]
	together := [limit(container, maximum.resource) | some container in lasting]
	alone := [limit(container, maximum.resource) | some container in pod.initContainers]
	max(array.concat([sum(together)], alone)) > units.parse(sprintf("%v", [setting]))
	msg := sprintf("the sandbox's %s limit is above policy.%s, %v", [maximum.resource, maximum.setting, setting])
}

deny contains problem(maximum.rule, at(["containers", container.name]), msg, "give it one, above 0") if {
	some maximum in lib.maximums
	data.values.policy[maximum.setting]
	some container in containers
	not limited(container, maximum.resource)
	not teams_unlimited(container.name, maximum.resource)
	msg := sprintf("container %q has no %s limit, which policy.%s calls for", [container.name, maximum.resource, maximum.setting])
}

containers := array.concat(pod.containers, object.get(pod, "initContainers", []))

# Other init containers have ended before these start.
lasting := array.concat(pod.containers, [container | some container in pod.initContainers; container.restartPolicy == "Always"])

limit(container, resource) := units.parse(sprintf("%v", [container.resources.limits[resource]]))

# To the kubelet, a limit of 0 is none.
limited(container, resource) if limit(container, resource) > 0

# The administrators' own helpers may go without a limit.
teams_unlimited(name, resource) if {
	some kind in ["initContainers", "containers"]
	some container in object.get(input, "rendered", pod)[kind]
	container.name == name
	not container.resources.limits[resource]
}
