package builtin.template

import data.builtin.lib
import data.builtin.lib.problem

imaged if trim_space(input.entry.image) != ""

deny contains problem("image-missing", ["image"], "the template has no image", "add one, such as python:3.11-slim") if not imaged

deny contains problem("image-reference", ["image"], msg, "write it as registry/repository:tag") if {
	imaged
	count(unfilled) == 0
	msg := sprintf("%q is not a valid image reference: %s", [input.entry.image, input.facts.image.error])
}

deny contains lib.registry_problem(["image"], input.entry.image) if {
	lib.forbidden(input.facts.image.sample)
	not input.facts.image.built
}

warn contains lib.latest_problem(["image"], input.entry.image) if {
	input.facts.image.sample
	lib.floating(input.entry.image)
}

deny contains problem("port-range", path, sprintf("%d is not a port", [port]), "give a number from 1 to 65535") if {
	some path in [["port"], ["pool", "probePort"]]
	port := object.get(input.entry, path, 1)
	not in_range(port)
}

in_range(port) if {
	port >= 1
	port <= 65535
}
