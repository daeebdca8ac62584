# The input lists each template's name, aliases and pattern, and in taken_by, the index of an earlier
# template that matched every ID that was made up for this one.
package builtin.catalog

problem(rule, path, msg, hint) := {"rule": rule, "path": path, "msg": msg, "hint": hint}

deny contains problem("name-duplicate", [i, "name"], sprintf("an earlier template is also named %q", [name]), "rename or remove one") if {
	some i, template in input
	name := template.name
	i > min({j | input[j].name == name})
}

deny contains problem("alias-duplicate", [i, "aliases", k], msg, "remove it, or choose another") if {
	some i, template in input
	some k, alias in template.aliases
	some j, other in input
	j != i
	alias == other.name
	msg := sprintf("the alias %q is another template's name", [alias])
}

deny contains problem("alias-duplicate", [i, "aliases", k], msg, "keep it in one of the two") if {
	some i, template in input
	some k, alias in template.aliases
	some j, other in input
	j < i
	alias in other.aliases
	msg := sprintf("the earlier template %q also has the alias %q", [other.name, alias])
}

deny contains shadowed(i, "has the same pattern") if {
	some i, template in input
	template.pattern == input[template.taken_by].pattern
}

# Made-up IDs are no proof, hence a warning.
warn contains shadowed(i, "seems to match all of its IDs") if {
	some i, template in input
	template.pattern != input[template.taken_by].pattern
}

shadowed(i, why) := problem(
	"template-shadowed", [i, "pattern"],
	sprintf("this template is never reached: the earlier %q %s", [input[input[i].taken_by].name, why]),
	"move it up, or narrow the earlier pattern",
)
