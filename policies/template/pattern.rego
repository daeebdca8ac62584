package builtin.template

import data.builtin.lib
import data.builtin.lib.problem

dynamic if input.entry.type == "dynamic"

patterned if input.entry.pattern != ""

placeholders := {trim(found, "<>") | some found in regex.find_n(`<[^<>]*>`, input.entry.image, -1)}

missing_groups := {group | some group in ["name", "version"]; not input.facts.pattern.groups[group]}

unfilled := {name | some name in placeholders; not input.facts.pattern.groups[name]}

deny contains problem("pattern-missing", ["type"], "a dynamic template needs a pattern", "add one, or remove type") if {
	dynamic
	not patterned
}

deny contains problem("pattern-type", ["pattern"], "a pattern needs a dynamic template", `add "type": "dynamic", or remove the pattern`) if {
	patterned
	not dynamic
}

deny contains problem("pattern-invalid", ["pattern"], msg, "it is a Go regular expression: no look-around, and no back-references") if {
	msg := concat(" ", ["the pattern does not compile:", input.facts.pattern.error])
}

deny contains problem("pattern-groups", ["pattern"], msg, "write the groups as (?P<name>...) and (?P<version>...)") if {
	input.facts.pattern.groups
	count(missing_groups) > 0
	msg := sprintf("the pattern does not capture %s", [concat(" or ", missing_groups)])
}

deny contains problem("image-placeholder", ["image"], msg, "use <name> and <version>, in a dynamic template whose pattern captures them") if {
	fills_placeholders
	count(unfilled) > 0
	msg := sprintf("nothing fills the image's <%s>", [concat("> and <", unfilled)])
}

# Where the pattern itself is at fault, that is the one finding.
fills_placeholders if count(missing_groups) == 0

fills_placeholders if {
	not dynamic
	not patterned
}

deny contains problem("capture-registry", ["image"], msg, "start the image with a fixed registry, as in ghcr.io/acme/<name>") if {
	parts := split(input.entry.image, "/")
	movers := {name |
		some name in placeholders
		contains(parts[0], sprintf("<%s>", [name]))
		makes_a_host(input.facts.pattern.groups[name], parts)
	}
	count(movers) > 0
	msg := sprintf("through <%s>, a request can choose the image's registry", [concat("> and <", movers)])
}

# A group's fact lists which of "/", "." and ":" it can capture.
makes_a_host(signs, _) if contains(signs, "/")

makes_a_host(signs, parts) if {
	count(parts) > 1
	regex.match(`[.:]`, concat("", [signs, parts[0]]))
}

deny contains problem("example", ["examples", id], msg, "correct the example, the pattern or the image") if {
	some id, got in input.facts.examples
	lib.qualified(got) != lib.qualified(input.entry.examples[id])
	msg := sprintf("example %q gives %s, not %s", [id, got, input.entry.examples[id]])
}
