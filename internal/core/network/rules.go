package network

import (
	"fmt"
	"net/netip"
	"slices"

	"go4.org/netipx"

	"helm-sandbox/internal/apis"
)

// Rules are a template's network rules and a request's narrowing, ready to be asked. They never change.
type Rules struct {
	network      apis.Network
	allowDomains []domain
	denyDomains  []domain
	denied       *netipx.IPSet
	// reachable is where a name may lead.
	reachable *netipx.IPSet
	// direct is what a pod may reach without the proxy.
	direct *netipx.IPSet

	// The rest is the narrowing's.
	requested        *netipx.IPSet
	requestedDomains []domain
	deniesAll        bool
}

// Compile takes a narrowing that may be nil, and the cluster's own ranges, which count as private.
func Compile(network apis.Network, narrowing *apis.Narrowing, clusterCidrs []string) *Rules {
	r := &Rules{
		network:      network,
		allowDomains: parseDomains(network.AllowDomains),
		denyDomains:  parseDomains(network.DenyDomains),
		denied:       withNAT64(network.DenyCidrs),
		requested:    everything,
	}
	listed := minus(setOf(parseAll(network.AllowCidrs)...), r.denied)
	public := minus(internet, union(r.denied, withNAT64(clusterCidrs)))
	r.reachable = union(public, listed)
	switch {
	case network.HasDomainRules():
		r.direct = listed
	case network.Mode == apis.NetworkAllowAll:
		r.direct = minus(everything, r.denied)
	case network.Mode == apis.NetworkInternetOnly:
		r.direct = r.reachable
	default:
		r.direct = listed
	}
	if narrowing != nil {
		r.narrow(narrowing)
	}
	return r
}

func (r *Rules) narrow(narrowing *apis.Narrowing) {
	denied := withNAT64(narrowing.DenyCidrs)
	// E2B's clients say "all traffic" with IPv4's range alone.
	r.deniesAll = denied.ContainsPrefix(everyIPv4)
	if r.deniesAll {
		denied = everything
	}
	r.requested = union(minus(everything, denied), setOf(parseAll(narrowing.AllowCidrs)...))
	r.requestedDomains = parseDomains(narrowing.AllowDomains)
	r.direct = intersect(r.direct, r.requested)
}

// IsOpen reports whether a pod may reach everything.
func (r *Rules) IsOpen() bool { return r.direct.Equal(everything) }

// Blocks returns the addresses that a pod may reach without the proxy.
func (r *Rules) Blocks() []Block { return blocksOf(r.direct) }

// UsesProxy reports whether a pod may reach the egress proxy.
func (r *Rules) UsesProxy() bool { return r.network.HasDomainRules() || len(r.requestedDomains) > 0 }

// HasDNS reports whether a pod may reach the cluster's resolver, which would carry any text to any domain.
func (r *Rules) HasDNS() bool {
	return r.network.Mode != apis.NetworkBlockAll && !r.network.HasDomainRules() && !r.deniesAll
}

// Refusal says why the proxy may not connect somewhere, and what would let it.
type Refusal struct {
	// Rule names what decided, for the log and the metrics.
	Rule    string
	Message string
}

func (r *Refusal) Error() string { return r.Message }

func refusef(rule, format string, args ...any) error {
	return &Refusal{Rule: rule, Message: fmt.Sprintf(format, args...)}
}

// CheckTarget is the first of the proxy's two checks. It comes before any lookup, so a refused name reaches nobody.
func (r *Rules) CheckTarget(t Target) error {
	if address, isAddress := t.Address(); isAddress {
		if !r.direct.Contains(address) {
			const message = "the address %s is not allowed: use its name, or add it to the template's network.allowCidrs"
			return refusef("allowCidrs", message, address)
		}
		return nil
	}
	if slices.ContainsFunc(r.denyDomains, func(d domain) bool { return d.denies(t) }) {
		return refusef("denyDomains", "%s is denied: take it out of the template's network.denyDomains", t)
	}
	if r.network.Mode == apis.NetworkBlockAll && !anyAllows(r.allowDomains, t) {
		return refusef("allowDomains", "%s is not allowed: add %s to the template's network.allowDomains", t, t.asRule())
	}
	if r.deniesAll && !anyAllows(r.requestedDomains, t) {
		return refusef("allowOut", "%s is not allowed: add %s to the sandbox's network.allowOut", t, t.asRule())
	}
	return nil
}

// CheckAddress is the second check, of one address that a target leads to.
func (r *Rules) CheckAddress(t Target, address netip.Addr) error {
	address = address.Unmap().WithZone("")
	_, isLiteral := t.Address()
	switch {
	case address.IsLoopback() || address.IsUnspecified() || address.IsMulticast():
		// The first two would be the proxy's own pod.
		return refusef("private", "%s leads to a loopback or multicast address, which no rule can allow", t.Host)
	case isLiteral:
		return nil
	case r.denied.Contains(address):
		return refusef("denyCidrs", "%s leads to an address in the template's network.denyCidrs", t.Host)
	case !r.reachable.Contains(address):
		// The address is left out, so that nobody can map the cluster through the proxy's resolver.
		return refusef("private", "%s leads to a private address: add that to the template's network.allowCidrs", t.Host)
	case !r.requested.Contains(address) && !anyAllows(r.requestedDomains, t):
		return refusef("denyOut", "%s leads to an address in the sandbox's network.denyOut", t.Host)
	}
	return nil
}

func anyAllows(domains []domain, t Target) bool {
	return slices.ContainsFunc(domains, func(d domain) bool { return d.allows(t) })
}

// mayAllowPartOf reports whether the template lets the proxy connect to any target of an entry.
func (r *Rules) mayAllowPartOf(wanted domain) bool {
	isDenied := slices.ContainsFunc(r.denyDomains, func(d domain) bool {
		return d.coversHostsOf(wanted) && (d.port == 0 || d.port == wanted.port)
	})
	return !isDenied && (r.network.Mode != apis.NetworkBlockAll || slices.ContainsFunc(r.allowDomains, wanted.overlaps))
}
