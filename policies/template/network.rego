package builtin.template

import data.builtin.lib.problem

deny contains problem("network-cidr", array.concat(["network"], found.path), found.message, found.hint) if {
	some found in input.facts.network
	found.rule == "network-cidr"
}

deny contains problem("network-domain", array.concat(["network"], found.path), found.message, found.hint) if {
	some found in input.facts.network
	found.rule == "network-domain"
}

deny contains problem("network-credential", array.concat(["network"], found.path), found.message, found.hint) if {
	some found in input.facts.network
	found.rule == "network-credential"
}

warn contains problem("credential-unused", array.concat(["network"], found.path), found.message, found.hint) if {
	some found in input.facts.network
	found.rule == "credential-unused"
}

any_domain_message := "network.allowDomains limits nothing, because the mode already allows every domain"

warn contains problem("allows-any-domain", ["network", "allowDomains"], any_domain_message, "to allow only those domains, set network.mode to block-all") if {
	count(input.entry.network.allowDomains) > 0
	not input.entry.network.mode == "block-all"
}

no_proxy_message := "network rules by domain need the egress proxy, which does not run"

deny contains problem("network-proxy", ["network"], no_proxy_message, "ask the platform team to set the chart's value egress.enabled") if {
	input.facts.lacks_proxy
	input.facts.of_team
}

# One upgrade may bring both the catalogue and the proxy, and the old server checks that catalogue.
warn contains problem("network-proxy", ["network"], no_proxy_message, "set the chart's value egress.enabled; until then, requests for the template are refused") if {
	input.facts.lacks_proxy
	not input.facts.of_team
}
