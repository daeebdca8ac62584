# The input is {entry, facts}. Facts are what only Go can tell, such as how a quantity parses.
package builtin.template

import data.builtin.lib.problem

legal_label if regex.match(`^[A-Za-z0-9]([-_.A-Za-z0-9]{0,61}[A-Za-z0-9])?$`, input.entry.name)

warn contains problem("name-label", ["name"], msg, "use up to 63 lower-case letters, digits and hyphens") if {
	not legal_label
	msg := sprintf("name %q is not a legal label, so sbx-template will hold a likeness of it", [input.entry.name])
}

warn contains problem("name-style", ["name"], msg, "use lower-case letters, digits and hyphens") if {
	legal_label
	not regex.match(`^[-a-z0-9]+$`, input.entry.name)
	msg := sprintf("name %q is not lower-case words joined by hyphens", [input.entry.name])
}

deny contains problem("name-reserved", ["name"], `the name "custom" is kept for requests that give only an image`, "choose another") if {
	input.entry.name == "custom"
}

deny contains problem("name-reserved", ["aliases", i], `the ID "custom" is kept for requests that give only an image`, "choose another") if {
	input.entry.aliases[i] == "custom"
}

deny contains problem("alias-dynamic", ["aliases"], "an alias gives a dynamic template no name and version", "put it on a static template that has the image") if {
	input.entry.type == "dynamic"
	count(input.entry.aliases) > 0
}

warn contains problem("description", ["description"], "the template has no description", "add one: people and agents choose by it") if {
	trim_space(object.get(input.entry, "description", "")) == ""
}
