# Beside {sandbox, object}, the input has request, which is what was asked for in person, and rendered,
# which is the pod as the administrators' files give it. Without rendered, the object is all theirs.
package builtin.admission

import data.builtin.lib.problem

pod := input.object.spec.template.spec

final_risks := risks(pod)

# What the administrators' files have is their choice.
own contains risk if {
	not input.rendered
	some risk in final_risks
}

own contains risk if {
	count(final_risks) > 0
	some risk in risks(input.rendered)
}

deny contains problem(risk.rule, at(risk.path), risk.msg, "remove it: only the platform team's sandbox.yaml may do that") if {
	some risk in final_risks
	not risk in own
}

warn contains problem(risk.rule, array.concat(["rendered"], at(risk.path)), risk.msg, hint) if {
	some risk in final_risks
	risk in own
	hint := object.get(risk, "hint", "remove it, unless every user of these sandboxes is trusted")
}

at(path) := array.concat(["spec", "template", "spec"], path)

# A risk holds, under "with", whatever else a stub could change to turn it to its own use.
risks(spec) := union({host_risks(spec), token_risks(spec), volume_risks(spec), container_risks(spec)})

host_risks(spec) := {{"rule": "host-namespace", "path": [field], "msg": sprintf("the pod has %s", [field])} |
	some field in ["hostNetwork", "hostPID", "hostIPC"]
	spec[field] == true
}

token_risks(spec) := {{
	"rule": "service-account-token", "path": ["automountServiceAccountToken"],
	"msg": "the pod mounts a service account token",
	"hint": "set automountServiceAccountToken: false",
	"with": object.get(spec, "serviceAccountName", object.get(spec, "serviceAccount", "")),
} |
	not spec.automountServiceAccountToken == false
}

volume_risks(spec) := {risk |
	some volume in spec.volumes
	risk := volume_risk(spec, volume)
}

volume_risk(spec, volume) := {
	"rule": "host-path", "path": ["volumes", volume.name, "hostPath"],
	"msg": sprintf("volume %q mounts the node's %s", [volume.name, volume.hostPath.path]),
	"with": mounts(spec, volume.name),
} if {
	volume.hostPath
} else := {
	"rule": "service-account-token", "path": ["volumes", volume.name, "projected"],
	"msg": sprintf("volume %q holds a service account token", [volume.name]),
	"with": [object.get(spec, "serviceAccountName", ""), mounts(spec, volume.name), tokens],
} if {
	tokens := [object.get(source.serviceAccountToken, "audience", "") | some source in volume.projected.sources]
	count(tokens) > 0
}

mounts(spec, name) := {[program(container), object.get(mount, "readOnly", false), object.get(mount, "subPath", "")] |
	some kind in ["initContainers", "containers"]
	some container in spec[kind]
	some mount in container.volumeMounts
	mount.name == name
}

program(container) := [
	[object.get(container, field, []) | some field in ["name", "image", "command", "args"]],
	[command | command := container[_].exec.command],
	[command | command := container.lifecycle[_].exec.command],
	{[variable.name, variable.value] | some variable in container.env; variable.value != ""},
]

container_risks(spec) := {risk |
	some kind in ["initContainers", "containers"]
	some container in spec[kind]
	some [rule, path, what] in powers(container)
	risk := {
		"rule": rule, "path": array.concat([kind, container.name], path),
		"msg": sprintf("container %q %s", [container.name, what]), "with": program(container),
	}
}

powers(container) := union({
	{["privileged", ["securityContext", "privileged"], "is privileged"] | container.securityContext.privileged == true},
	{["capabilities", ["securityContext", "capabilities", "add"], sprintf("adds the capability %s", [name])] |
		some name in container.securityContext.capabilities.add
	},
	{["host-namespace", ["ports"], sprintf("takes the node's port %v", [port.hostPort])] |
		some port in container.ports
		port.hostPort > 0
		not pod.hostNetwork
	},
})
