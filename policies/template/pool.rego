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
	field := [key | some key in ["size", "maxIdle", "minIdle", "subsets", "namespaces"]; input.entry.pool[key]][0]
	msg := sprintf("a pool of %d is above policy.maxPoolSize, %v", [input.facts.capacity, most])
}

deny contains problem("pool-bounds", ["pool", "minIdle"], "pool.minIdle exceeds pool.maxIdle", "swap them") if {
	input.entry.pool.minIdle > input.entry.pool.maxIdle
}

deny contains problem("pool-bounds", ["pool", "size"], "pool.size stands for both minIdle and maxIdle", "give either size, or those two") if {
	some key in ["minIdle", "maxIdle"]
	input.entry.pool[key] != input.entry.pool.size
}

deny contains problem("pool-bounds", ["pool", key], msg, "remove it, or make pool.namespaces a list") if {
	is_object(input.entry.pool.namespaces)
	count(pool_namespaces) > 0
	some key in ["size", "minIdle"]
	input.entry.pool[key]
	msg := sprintf("pool.%s has no effect, because pool.namespaces gives each namespace its size", [key])
}

deny contains problem("pool-bounds", ["pool", "namespaces", name], msg, "lower it, or raise pool.maxIdle") if {
	is_object(input.entry.pool.namespaces)
	some name, size in input.entry.pool.namespaces
	size > input.entry.pool.maxIdle
	msg := sprintf("the size in %q exceeds pool.maxIdle", [name])
}

deny contains problem("pool-namespaces", ["pool", "namespaces"], "a team's template has its pool in the team's namespace", "remove pool.namespaces") if {
	count(pool_namespaces) > 0
	input.facts.of_team
}

deny contains problem("pool-namespaces", ["pool", "namespaces"], "pool.namespaces lists namespaces, and nothing gives the pool a size", "add pool.size, or write a map such as {team-blue: 3}") if {
	is_array(input.entry.pool.namespaces)
	count(pool_namespaces) > 0
	object.keys(input.entry.pool) & {"size", "minIdle", "maxIdle", "subsets"} == set()
}

deny contains problem("pool-namespaces", ["pool", "namespaces", step], msg, "use at most 63 lower-case letters, digits and '-'") if {
	some step, name in pool_namespaces
	not regex.match(`^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$`, name)
	msg := sprintf("%q is not a namespace's name", [name])
}

# The names in pool.namespaces, each under its index or its key.
pool_namespaces := input.entry.pool.namespaces if is_array(input.entry.pool.namespaces)

pool_namespaces := {name: name | some name, _ in input.entry.pool.namespaces} if is_object(input.entry.pool.namespaces)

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
