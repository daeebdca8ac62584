package builtin.template

import data.builtin.lib.problem

deny contains problem("volume-claim", ["volumeClaimTemplates", i], msg, "write it as in a StatefulSet") if {
	some i, claim in input.entry.volumeClaimTemplates
	some path in [["metadata", "name"], ["spec", "accessModes"], ["spec", "resources", "requests", "storage"]]
	object.get(claim, path, "") in {"", []}
	msg := sprintf("the claim has no %s", [concat(".", path)])
}

deny contains problem("volume-claim", ["volumeClaimTemplates", i, "metadata", "name"], msg, "give each its own, of lower-case letters, digits and hyphens") if {
	names := [object.get(claim, ["metadata", "name"], "") | some claim in input.entry.volumeClaimTemplates]
	some i in bad_names(names)
	msg := sprintf("the claim's name %q is illegal or used twice", [names[i]])
}

deny contains problem("warm-process", ["warmProcesses", i, "name"], msg, "give each its own, of lower-case letters, digits and hyphens") if {
	names := [object.get(process, "name", "") | some process in input.entry.warmProcesses]
	some i in bad_names(names)
	msg := sprintf("the process's name %q is illegal or used twice", [names[i]])
}

bad_names(names) := {i | some i, name in names; not regex.match(`^([a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?)?$`, name)} | {i |
	some i, name in names
	name != ""
	name in array.slice(names, 0, i)
}

deny contains problem("warm-process", ["warmProcesses", i, "probes", kind], "a probe needs exactly one of process, exec, httpGet and tcpSocket", "keep one") if {
	some i, process in input.entry.warmProcesses
	some kind, probe in process.probes
	count(object.keys(probe) & {"process", "exec", "httpGet", "tcpSocket"}) != 1
}

warn contains problem("envd-unused", [field], msg, "set envd to builtin, or remove it") if {
	object.get(input.entry, "envd", "none") == "none"
	some field in ["user", "workdir"]
	input.entry[field]
	msg := sprintf("%s applies only to a daemon's commands and files, and the template has no daemon", [field])
}
