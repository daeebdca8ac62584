package builtin.lib

problem(rule, path, msg, hint) := {"rule": rule, "path": path, "msg": msg, "hint": hint}

# An image's name in full. Docker Hub keeps a name of one part under library.
qualified(image) := regex.replace(with_registry(image), `^docker\.io/([^/]+)$`, "docker.io/library/$1")

# The kubelet takes an image's first part for a registry only if it looks like a host.
with_registry(image) := without_alias(image) if {
	regex.match(`^(localhost|[^/]*[.:][^/]*)/`, image)
} else := concat("", ["docker.io/", image])

without_alias(name) := regex.replace(name, `^index\.docker\.io(/|$)`, "docker.io$1")

floating(image) if regex.match(`^([^@]*/)?[^/:@]+(:latest)?$`, image)

forbidden(image) if {
	count(data.values.policy.allowedRegistries) > 0
	not allowed(qualified(image))
}

# An entry may name one of Docker Hub's own images with or without library.
allowed(full) if {
	some image in {full, regex.replace(full, `^docker\.io/library/([^/]+)$`, "docker.io/$1")}
	some entry in data.values.policy.allowedRegistries
	prefix := without_alias(trim_right(trim_prefix(entry, "https://"), "/*"))
	startswith(image, prefix)
	ends_a_part(prefix, substring(image, count(prefix), 1))
}

ends_a_part(_, "/")

# After a bare host, a colon would start a port, and that is another registry.
ends_a_part(prefix, next) if {
	contains(prefix, "/")
	next in {"", ":", "@"}
}

registry_problem(path, image) := problem(
	"allowed-registries", path,
	sprintf("image %q is not from an allowed registry", [image]),
	concat(" ", ["use one from", concat(", ", data.values.policy.allowedRegistries)]),
)

latest_problem(path, image) := problem(
	"image-latest", path,
	sprintf("image %q follows latest, so sandboxes may differ from node to node", [image]),
	"name a version or a digest",
)

# No process starts in under a mebibyte, so such an amount lacks its unit, or has "m" for "Mi".
memory_slip(amount) if {
	amount > 0
	amount < 1048576
}

memory_problem(path, text) := problem(
	"memory-unit", path,
	sprintf("%s of memory is less than a mebibyte", [text]),
	sprintf("memory counts in bytes, and m is a thousandth; write %sMi or the like", [trim_right(text, "mkKi")]),
)

maximums := [
	{"rule": "max-cpu", "setting": "maxCPU", "resource": "cpu"},
	{"rule": "max-memory", "setting": "maxMemory", "resource": "memory"},
]
