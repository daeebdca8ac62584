package network

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// RuleNarrowing is the rule for a request's network that cannot be used.
const RuleNarrowing = "network-request"

// MaxNarrowingEntries bounds each of a request's two lists, and so its NetworkPolicy.
const MaxNarrowingEntries = 100

// AllTraffic is how a request denies everything.
const AllTraffic = "0.0.0.0/0"

// ParseNarrowing reads E2B's two lists. The result is the same for the same entries in any order.
func ParseNarrowing(allowOut, denyOut []string) (apis.Narrowing, finding.List) {
	var n apis.Narrowing
	if max(len(allowOut), len(denyOut)) > MaxNarrowingEntries {
		message := fmt.Sprintf("network.allowOut and denyOut may each have up to %d entries", MaxNarrowingEntries)
		return n, refuseNarrowing(message, "join some")
	}
	for _, text := range denyOut {
		prefix, ok := ParseCIDR(text)
		if !ok {
			return n, refuseNarrowing("network.denyOut: "+finding.Quote(text)+" is not an address range",
				"to limit domains, deny "+AllTraffic+" and list them in allowOut")
		}
		n.DenyCidrs = append(n.DenyCidrs, prefix.String())
	}
	for _, text := range allowOut {
		prefix, isRange := ParseCIDR(text)
		switch {
		case isRange:
			n.AllowCidrs = append(n.AllowCidrs, prefix.String())
		case IsDomain(text):
			n.AllowDomains = append(n.AllowDomains, strings.ToLower(strings.TrimSpace(text)))
		default:
			message := "network.allowOut: " + finding.Quote(text) + " is neither an address range nor a domain"
			return n, refuseNarrowing(message, domainHint)
		}
	}
	if n.HasDomainRules() && !slices.Contains(n.DenyCidrs, AllTraffic) {
		return n, refuseNarrowing("network.allowOut has domains, which limit nothing while all else is allowed too",
			"add "+AllTraffic+" to denyOut")
	}
	for _, list := range []*[]string{&n.DenyCidrs, &n.AllowCidrs, &n.AllowDomains} {
		*list = slices.Compact(slices.Sorted(slices.Values(*list)))
	}
	return n, nil
}

// CheckNarrowing refuses an entry of which the template allows nothing, because its sender expects it to work.
func CheckNarrowing(template apis.Network, n apis.Narrowing) finding.List {
	rules := Compile(template, nil, nil)
	widens := func(entry string) finding.List {
		return refuseNarrowing("network.allowOut: the template does not allow "+finding.Quote(entry),
			"a request can only narrow its template's network; leave the entry out, or use another template")
	}
	for _, prefix := range parseAll(n.AllowCidrs) {
		if !rules.direct.OverlapsPrefix(prefix) {
			return widens(prefix.String())
		}
	}
	for _, text := range n.AllowDomains {
		if wanted, _ := parseDomain(text); !rules.mayAllowPartOf(wanted) {
			return widens(text)
		}
	}
	return nil
}

func refuseNarrowing(message, hint string) finding.List {
	return finding.Errorf(RuleNarrowing, "%s", message).Hintf("%s", hint).List()
}

// PolicyKey names the NetworkPolicy of a template's key and a narrowing, which may be nil.
func PolicyKey(templateKey string, narrowing *apis.Narrowing) string {
	if narrowing == nil {
		return templateKey
	}
	return narrowedPrefix + Digest(append(manifest.JSON(narrowing), templateKey...))
}

const narrowedPrefix = "narrowed-"

// IsNarrowed reports whether a LabelNetwork is that of a narrowed sandbox.
func IsNarrowed(label string) bool { return strings.HasPrefix(label, narrowedPrefix) }

// LabelOf returns the LabelNetwork of a sandbox's pods, or "" if they have none.
func LabelOf(p apis.Prerequisites) string {
	return manifest.LabelValue(PolicyKey(p.NetworkKey, p.Narrowing))
}

// Digest fits in a label's value, and is too long for anyone to find other rules that give the same.
func Digest(rules []byte) string {
	const digestBytes = 20
	sum := sha256.Sum256(rules)
	return hex.EncodeToString(sum[:digestBytes])
}
