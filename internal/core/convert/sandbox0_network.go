package convert

import (
	"slices"
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/network"
)

// maxPortRange is the widest range of ports that is spelled out, with one entry for each port.
const maxPortRange = 16

// readSandbox0Network never allows more than its source does. What it cannot express stays closed.
func readSandbox0Network(source field) *apis.Network {
	if !source.present() {
		return nil
	}
	egress := source.at("egress")
	n := &apis.Network{
		Mode:        source.at("mode").text(),
		AllowCidrs:  egress.at("allowedCidrs").texts(),
		DenyCidrs:   egress.at("deniedCidrs").texts(),
		DenyDomains: egress.at("deniedDomains").texts(),
	}
	if egress.at("allowedDomains").present() {
		n.AllowDomains = readDomains(egress.at("allowedDomains"), egress.at("allowedPorts"))
	}
	if len(egress.at("allowedPorts").items()) > 0 && len(n.AllowCidrs) > 0 {
		egress.at("allowedCidrs").drop("an address range cannot be limited to ports, so it stays closed")
		n.AllowCidrs = nil
	}
	readTrafficRules(n, egress.at("trafficRules").items())
	n.Credentials = readCredentials(egress.at("credentialRules").items(), source.at("credentialBindings").items())
	return n
}

// readTrafficRules turns rules of which the first match wins into lists of which the denying one does.
func readTrafficRules(n *apis.Network, rules []field) {
	for i, rule := range rules {
		rule.at("name").markRead()
		switch action := rule.at("action"); {
		case action.text() == "allow":
			readAllowRule(n, rule)
		case action.text() != "deny":
			action.fail(ruleWrongType, "must be allow or deny", "correct it")
		case matchesEverything(rule):
			n.Mode = apis.NetworkBlockAll
			for _, unreachable := range rules[i+1:] {
				unreachable.markRead()
			}
			return
		default:
			readDenyRule(n, rule, slices.ContainsFunc(rules[i+1:], isAllowRule))
		}
	}
}

func isAllowRule(rule field) bool { return rule.at("action").text() == "allow" }

func matchesEverything(rule field) bool {
	hasOtherMatcher := slices.ContainsFunc([]string{"domains", "ports", "appProtocols"}, func(key string) bool {
		return rule.at(key).present()
	})
	cidrs := rule.at("cidrs").texts()
	return !hasOtherMatcher && (len(cidrs) == 0 || slices.Contains(cidrs, network.AllTraffic))
}

func readAllowRule(n *apis.Network, rule field) {
	// Without its protocols or ports, a rule would open more than it did.
	if rule.at("appProtocols").present() {
		return
	}
	if rule.at("domains").present() {
		n.AllowDomains = append(n.AllowDomains, readDomains(rule.at("domains"), rule.at("ports"))...)
	}
	if !rule.at("ports").present() {
		n.AllowCidrs = append(n.AllowCidrs, rule.at("cidrs").texts()...)
	}
}

func readDenyRule(n *apis.Network, rule field, hasLaterAllow bool) {
	n.DenyCidrs = append(n.DenyCidrs, rule.at("cidrs").texts()...)
	domains := rule.at("domains")
	if !domains.present() {
		return
	}
	denied := readDomains(domains, rule.at("ports"))
	if n.Mode == apis.NetworkBlockAll && !hasLaterAllow {
		return // The mode already denies whatever no earlier rule allows.
	}
	for _, entry := range denied {
		overlaps := func(allowed string) bool { return network.DomainsOverlap(allowed, entry) }
		if i := slices.IndexFunc(n.AllowDomains, overlaps); i >= 0 {
			domains.dropPart(
				"the exception "+finding.Quote(n.AllowDomains[i]),
				"here a denied domain stays denied; list the denied names one by one",
			)
		}
	}
	n.DenyDomains = append(n.DenyDomains, denied...)
}

// readDomains returns an entry for each domain and port, or for each domain alone if no port is named.
func readDomains(domains, ports field) []string {
	names := domains.texts()
	if len(ports.items()) == 0 {
		return names
	}
	var entries []string
	for _, port := range readTCPPorts(ports) {
		for _, name := range names {
			entries = append(entries, name+":"+strconv.Itoa(port))
		}
	}
	return entries
}

func readTCPPorts(list field) []int {
	var ports []int
	for _, item := range list.items() {
		first := item.at("port").number()
		last := max(first, item.at("endPort").number())
		protocol := item.at("protocol").text()
		switch {
		case protocol != "" && !strings.EqualFold(protocol, "tcp"):
			item.drop("the egress proxy carries only TCP")
		case first < 1 || last-first >= maxPortRange:
			item.drop("give ports one by one, or in ranges of up to " + strconv.Itoa(maxPortRange))
		default:
			for offset := range last - first + 1 {
				ports = append(ports, first+offset)
			}
		}
	}
	return ports
}

// readCredentials joins each rule, which says where a credential goes, with its binding, which says what it is.
func readCredentials(rules, bindings []field) []apis.Credential {
	unused := map[string]field{}
	headers := map[string][]apis.Credential{}
	for _, binding := range bindings {
		ref := binding.at("ref").text()
		unused[ref] = binding
		headers[ref] = readBinding(binding)
	}
	var credentials []apis.Credential
	for _, rule := range rules {
		ref := rule.at("credentialRef")
		bound, isBound := headers[ref.text()]
		if !isBound {
			ref.fail("missing-key", "names no entry of credentialBindings", "add one with that ref")
		}
		delete(unused, ref.text())
		for _, domain := range readCredentialRule(rule) {
			for _, credential := range bound {
				credential.Domain = domain
				credentials = append(credentials, credential)
			}
		}
	}
	for _, binding := range bindings {
		if _, isUnused := unused[binding.at("ref").text()]; isUnused {
			warning := finding.Warnf(
				"credential-unused",
				"%s goes to no domain, since no credential rule names it",
				binding.path,
			)
			binding.report(warning, "add an entry to egress.credentialRules, or leave the binding out")
		}
	}
	return credentials
}

// readCredentialRule returns the domains to which a rule sends its credential.
func readCredentialRule(rule field) []string {
	rule.at("name").markRead()
	rule.at("tlsMode").markRead()
	// We always fail closed, which is the stricter of its two policies.
	rule.at("failurePolicy").markRead()
	protocol := rule.at("protocol").text()
	switch {
	case rule.at("rollout").text() == "disabled":
		rule.markRead()
	case protocol != "" && protocol != "https":
		rule.drop("a credential is added only to HTTPS requests")
	case rule.at("httpMatch").present():
		rule.drop("a credential goes with every request for its domain; leave httpMatch out if that is safe")
	case len(rule.at("domains").items()) == 0:
		rule.drop("a credential needs domains")
	default:
		return readDomains(rule.at("domains"), rule.at("ports"))
	}
	return nil
}

// readBinding returns a binding's headers. Its source is a Secret, whose key is the name in the template's braces.
func readBinding(binding field) []apis.Credential {
	secret := binding.at("sourceRef").text()
	binding.at("cachePolicy").markRead()
	projection := binding.at("projection")
	if projection.at("type").text() != "http_headers" {
		projection.drop("a credential can only be an HTTP header")
		return nil
	}
	var credentials []apis.Credential
	for _, header := range projection.at("httpHeaders", "headers").items() {
		template := header.at("valueTemplate").text()
		if !network.IsValueTemplate(template) {
			header.drop(`a valueTemplate must have one name in double braces, as in "Bearer {{token}}"`)
			continue
		}
		credentials = append(credentials, apis.Credential{
			Header:        header.at("name").text(),
			ValueTemplate: template,
			SecretRef:     apis.SecretRef{Name: secret, Key: network.Placeholders(template)[0]},
		})
	}
	return credentials
}
