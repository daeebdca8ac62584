package network

import (
	"fmt"
	"slices"
	"strconv"

	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

// The longest lists. The proxy goes through them for every connection.
const (
	MaxDomains     = 200
	MaxCredentials = 20
)

// Problem is a mistake in a template's network rules. The rules in policies/template turn it into a finding.
type Problem struct {
	Rule string `json:"rule"`
	// Path starts below the template's "network".
	Path    []string `json:"path"`
	Message string   `json:"message"`
	Hint    string   `json:"hint"`
}

// The rules of a Problem.
const (
	ruleCIDR             = "network-cidr"
	ruleDomain           = "network-domain"
	ruleCredential       = "network-credential"
	ruleCredentialUnused = "credential-unused"
)

const domainHint = "give a name or *.suffix, with no scheme or path and perhaps with a port, such as *.example.com:8443"

type checker struct{ problems []Problem }

func (c *checker) add(rule, message, hint string, path ...string) {
	c.problems = append(c.problems, Problem{Rule: rule, Path: path, Message: message, Hint: hint})
}

// Check returns the mistakes in a network, which may be nil.
func Check(n *apis.Network) []Problem {
	if n == nil {
		return nil
	}
	var c checker
	c.checkCIDRs("allowCidrs", n.AllowCidrs, "allowDomains")
	c.checkCIDRs("denyCidrs", n.DenyCidrs, "denyDomains")
	c.checkDomains("allowDomains", n.AllowDomains, "allowCidrs")
	c.checkDomains("denyDomains", n.DenyDomains, "denyCidrs")
	if len(n.Credentials) > MaxCredentials {
		message := fmt.Sprintf("network.credentials has more entries than the limit of %d", MaxCredentials)
		c.add(ruleCredential, message, "split the template", "credentials")
	}
	for i, credential := range n.Credentials {
		c.checkCredential(n, strconv.Itoa(i), credential)
	}
	return c.problems
}

func (c *checker) checkCIDRs(list string, cidrs []string, domainList string) {
	for i, text := range cidrs {
		if _, ok := ParseCIDR(text); !ok {
			message := fmt.Sprintf("network.%s: %q is not an address range", list, text)
			hint := "give a range such as 192.0.2.0/24; a domain name belongs in " + domainList
			c.add(ruleCIDR, message, hint, list, strconv.Itoa(i))
		}
	}
}

func (c *checker) checkDomains(list string, domains []string, cidrList string) {
	if len(domains) > MaxDomains {
		message := fmt.Sprintf("network.%s has more entries than the limit of %d", list, MaxDomains)
		c.add(ruleDomain, message, "join some with *.suffix", list)
	}
	for i, text := range domains {
		if IsDomain(text) {
			continue
		}
		hint := domainHint
		if _, isRange := ParseCIDR(text); isRange {
			hint = "an address belongs in " + cidrList
		}
		c.add(
			ruleDomain,
			fmt.Sprintf("network.%s: %s is not a domain", list, finding.Quote(text)),
			hint,
			list,
			strconv.Itoa(i),
		)
	}
}

func (c *checker) checkCredential(n *apis.Network, index string, credential apis.Credential) {
	add := func(rule, field, text, problem, hint string) {
		message := fmt.Sprintf("network.credentials: the %s %s %s", field, finding.Quote(text), problem)
		c.add(rule, message, hint, "credentials", index, field)
	}
	wanted, isDomain := parseDomain(credential.Domain)
	if !isDomain {
		add(ruleDomain, "domain", credential.Domain, "is not a domain", domainHint)
	}
	rules := Rules{network: *n, allowDomains: parseDomains(n.AllowDomains), denyDomains: parseDomains(n.DenyDomains)}
	if isDomain && !rules.mayAllowPartOf(wanted) {
		add(ruleCredentialUnused, "domain", credential.Domain, "cannot be reached",
			"a credential allows nothing by itself, so add the domain to allowDomains, and keep it out of denyDomains")
	}
	if !isCredentialHeader(credential.Header) {
		add(ruleCredential, "header", credential.Header, "cannot carry a credential", "give a name such as Authorization")
	}
	if credential.ValueTemplate != "" && !IsValueTemplate(credential.ValueTemplate) {
		// The text is not quoted, since it may be a token that was pasted in.
		const message = "network.credentials: a valueTemplate must be one line with one name in double braces"
		c.add(ruleCredential, message, `write it as "Bearer {{value}}"`, "credentials", index, "valueTemplate")
	}
	ref := credential.SecretRef
	if slices.Concat(validation.IsDNS1123Subdomain(ref.Name), validation.IsConfigMapKey(ref.Key)) != nil {
		add(ruleCredential, "secretRef", ref.Name+"/"+ref.Key, "names no Secret's key", "give a Secret's name and a key")
	}
}
