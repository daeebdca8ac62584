package builtin.template

import data.builtin.lib
import data.builtin.lib.problem

limit_of := {"cpu": "cpuLimit", "memory": "memoryLimit"}

# Each amount that the entry states, by its path.
stated[path] := text if {
	some section in [["resources"], ["pool", "resources"]]
	some field, text in object.get(input.entry, section, {})
	text != ""
	path := array.concat(section, [field])
}

faults[path] := problem("quantity", path, msg, "write CPU as 500m or 2, and memory as 512Mi or 2Gi") if {
	some path, text in stated
	object.get(input.facts.quantities, text, -1) < 0
	msg := sprintf("%s: %q is not a quantity of 0 or more", [concat(".", path), text])
}

faults[path] := lib.memory_problem(path, text) if {
	some path, text in stated
	startswith(path[count(path) - 1], "memory")
	lib.memory_slip(input.facts.quantities[text])
}

deny contains fault if some fault in faults

# The rules below pass over an amount that is at fault already.
amounts[path] := input.facts.quantities[text] if {
	some path, text in stated
	not faults[path]
}

deny contains problem("request-exceeds-limit", path, msg, "lower the request or raise the limit") if {
	some path, request in amounts
	ceiling := limit_path(path)
	request > amounts[ceiling]
	msg := sprintf("%s %s exceeds %s %s", [concat(".", path), stated[path], concat(".", ceiling), stated[ceiling]])
}

limit_path(path) := array.concat(array.slice(path, 0, count(path) - 1), [limit_of[path[count(path) - 1]]])

warn contains problem("cpu-unit", path, msg, sprintf("did you mean %sm?", [stated[path]])) if {
	some path, amount in amounts
	startswith(path[count(path) - 1], "cpu")
	amount >= 100
	msg := sprintf("%s %s is that many whole cores", [concat(".", path), stated[path]])
}

warn contains problem("limit-ratio", ["resources", limit], msg, "raise the request: a node is filled by requests, and bursts then crowd it") if {
	some request, limit in limit_of
	amounts[["resources", request]] > 0
	amounts[["resources", limit]] > 5 * amounts[["resources", request]]
	msg := sprintf("%s %s is more than 5 times the request of %s", [limit, stated[["resources", limit]], stated[["resources", request]]])
}

deny contains problem(maximum.rule, ["resources", limit], msg, "lower the template's limit") if {
	some maximum in lib.maximums
	setting := sprintf("%v", [data.values.policy[maximum.setting]])
	limit := limit_of[maximum.resource]
	input.facts.quantities[input.facts.full[limit]] > units.parse(setting)
	msg := sprintf("%s %s is above policy.%s, %s", [limit, input.facts.full[limit], maximum.setting, setting])
}
