package builtin.template

import data.builtin.lib.problem

default most := 1000

most := data.values.policy.maxPoolSize

pooled if input.facts.capacity > 0

deny contains problem("pool-dynamic", ["pool"], "a dynamic template cannot have a pool: its image is not known ahead", "give the most used image a static template") if {
	pooled
	dynamic
}

deny contains problem("max-pool-size", ["pool", field], msg, "make it smaller") if {
	input.facts.capacity > most
	field := [key | some key in ["size", "maxIdle", "minIdle", "subsets"]; input.entry.pool[key]][0]
	msg := sprintf("a pool of %d is above policy.maxPoolSize, %v", [input.facts.capacity, most])
}

deny contains problem("pool-bounds", ["pool", "minIdle"], "pool.minIdle exceeds pool.maxIdle", "swap them") if {
	input.entry.pool.minIdle > input.entry.pool.maxIdle
}

deny contains problem("pool-bounds", ["pool", "size"], "pool.size stands for both minIdle and maxIdle", "give either size, or those two") if {
	some key in ["minIdle", "maxIdle"]
	input.entry.pool[key] != input.entry.pool.size
}

deny contains problem("subset-duplicate", ["pool", "subsets", j, "name"], sprintf("two subsets are named %q", [later.name]), "rename one") if {
	some i, earlier in input.entry.pool.subsets
	some j, later in input.entry.pool.subsets
	i < j
	earlier.name == later.name
}

warn contains problem("pool-resources", ["pool", "resources", field], msg, "an idle member should be the smaller: lower it") if {
	some field, text in input.entry.pool.resources
	not faults[["resources", field]]
	amounts[["pool", "resources", field]] > input.facts.quantities[input.facts.full[field]]
	msg := sprintf("pool.resources.%s %s is above the template's %s", [field, text, input.facts.full[field]])
}

deny contains problem("pool-qos", ["pool", "resources"], msg, "make requests equal limits in both, or in neither") if {
	input.entry.pool.resources
	count(faults) == 0
	input.facts.qos.idle != input.facts.qos.full
	msg := sprintf("an idle member is %s and a sandbox %s, and no resize can change a pod's QoS class", [input.facts.qos.idle, input.facts.qos.full])
}
