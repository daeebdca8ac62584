package builtin.catalog_test

import data.builtin.catalog

test_name_duplicate if {
	found := catalog.deny with input as [{"name": "a"}, {"name": "b"}, {"name": "a"}]
	[[problem.rule, problem.path] | some problem in found] == [["name-duplicate", [2, "name"]]]
}

test_template_shadowed if {
	templates := [{"name": "a", "pattern": ".*"}, {"name": "b", "pattern": ".*", "taken_by": 0}, {"name": "c", "pattern": "c", "taken_by": 0}]
	[problem.path | some problem in catalog.deny with input as templates] == [[1, "pattern"]]
	[problem.path | some problem in catalog.warn with input as templates] == [[2, "pattern"]]
}

test_alias_duplicate if {
	templates := [{"name": "a", "aliases": ["a", "x", "b"]}, {"name": "b", "aliases": ["y", "x"]}]
	found := catalog.deny with input as templates
	{problem.rule | some problem in found} == {"alias-duplicate"}
	{problem.path | some problem in found} == {[0, "aliases", 2], [1, "aliases", 1]}
}
