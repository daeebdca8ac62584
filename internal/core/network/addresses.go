// Package network decides what a sandbox may reach, by address and by domain. The NetworkPolicies and the egress proxy
// both take their answers from it.
package network

import (
	"net/netip"
	"slices"
	"strings"

	"go4.org/netipx"
)

// PrivateRanges is what the mode internet-only blocks.
var PrivateRanges = []string{
	"10.0.0.0/8",
	"172.16.0.0/12",
	"192.168.0.0/16",
	"100.64.0.0/10",    // Shared address space.
	"169.254.0.0/16",   // Link-local, which holds most clouds' metadata services.
	"168.63.129.16/32", // Azure's host agent.
	"198.18.0.0/15",    // Set aside for benchmarks, and popular for pods.
	"240.0.0.0/4",      // Reserved, and used for pods on GKE.
	"fc00::/7",
	"fe80::/10", // Link-local.
}

var (
	everyIPv4 = netip.MustParsePrefix("0.0.0.0/0")
	everyIPv6 = netip.MustParsePrefix("::/0")
	// nat64 holds IPv4's addresses as an IPv6-only cluster reaches them.
	nat64      = netip.MustParsePrefix("64:ff9b::/96")
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	// tunnels are 6to4 and Teredo, whose addresses can lead to any IPv4 address.
	tunnels = []string{"2002::/16", "2001::/32"}

	everything = setOf(everyIPv4, everyIPv6)
	internet   = minus(setOf(everyIPv4, globalIPv6, nat64), withNAT64(slices.Concat(PrivateRanges, tunnels)))
)

// ParseCIDR reads a range, or one address. It refuses an IPv4 address that is written as IPv6.
func ParseCIDR(text string) (netip.Prefix, bool) {
	prefix, err := parsePrefix(strings.TrimSpace(text))
	if err != nil {
		return netip.Prefix{}, false
	}
	return prefix.Masked(), !prefix.Addr().Is4In6()
}

func parsePrefix(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return address.Prefix(address.BitLen())
	}
	return netip.ParsePrefix(text)
}

// parseAll leaves out what does not parse, which lint has reported.
func parseAll(cidrs []string) []netip.Prefix {
	var prefixes []netip.Prefix
	for _, cidr := range cidrs {
		if prefix, ok := ParseCIDR(cidr); ok {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

// withNAT64 returns ranges together with the IPv6 addresses that lead to them.
func withNAT64(cidrs []string) *netipx.IPSet {
	prefixes := parseAll(cidrs)
	for _, prefix := range prefixes {
		if prefix.Addr().Is4() {
			address := nat64.Addr().As16()
			copy(address[nat64.Bits()/8:], prefix.Addr().AsSlice())
			prefixes = append(prefixes, netip.PrefixFrom(netip.AddrFrom16(address), nat64.Bits()+prefix.Bits()))
		}
	}
	return setOf(prefixes...)
}

// ClusterRanges takes the addresses of nodes and the ranges of their pods. It returns the IPv6 networks around those
// that would otherwise pass for the internet, as they do in most IPv6 clusters.
func ClusterRanges(cidrs []string) []string {
	// The clouds give one network a /56. Taking it whole also keeps a new node from changing every policy.
	const networkBits = 56
	var ranges []netip.Prefix
	for _, prefix := range parseAll(cidrs) {
		if globalIPv6.Contains(prefix.Addr()) {
			ranges = append(ranges, netip.PrefixFrom(prefix.Addr(), min(prefix.Bits(), networkBits)).Masked())
		}
	}
	return texts(setOf(ranges...).Prefixes())
}

// Block is a range less its exceptions, as in a NetworkPolicy.
type Block struct {
	CIDR   string
	Except []string
}

// blocksOf describes a set in few ranges: for each family, either those that it has or those that it lacks.
func blocksOf(set *netipx.IPSet) []Block {
	var blocks []Block
	for _, family := range []netip.Prefix{everyIPv4, everyIPv6} {
		has := intersect(set, setOf(family)).Prefixes()
		lacks := minus(setOf(family), set).Prefixes()
		if len(lacks) < len(has) {
			blocks = append(blocks, Block{CIDR: family.String(), Except: texts(lacks)})
			continue
		}
		for _, prefix := range has {
			blocks = append(blocks, Block{CIDR: prefix.String()})
		}
	}
	return blocks
}

func texts(prefixes []netip.Prefix) []string {
	var all []string
	for _, prefix := range prefixes {
		all = append(all, prefix.String())
	}
	return all
}

func setOf(prefixes ...netip.Prefix) *netipx.IPSet {
	var builder netipx.IPSetBuilder
	for _, prefix := range prefixes {
		builder.AddPrefix(prefix)
	}
	return build(&builder)
}

func union(a, b *netipx.IPSet) *netipx.IPSet { return combine(a, (*netipx.IPSetBuilder).AddSet, b) }

func minus(a, b *netipx.IPSet) *netipx.IPSet { return combine(a, (*netipx.IPSetBuilder).RemoveSet, b) }

func intersect(a, b *netipx.IPSet) *netipx.IPSet {
	return combine(a, (*netipx.IPSetBuilder).Intersect, b)
}

func combine(a *netipx.IPSet, operation func(*netipx.IPSetBuilder, *netipx.IPSet), b *netipx.IPSet) *netipx.IPSet {
	var builder netipx.IPSetBuilder
	builder.AddSet(a)
	operation(&builder, b)
	return build(&builder)
}

func build(builder *netipx.IPSetBuilder) *netipx.IPSet {
	set, _ := builder.IPSet() // It fails only for an invalid prefix, and each was parsed.
	return set
}
