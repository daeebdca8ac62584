package catalog

import (
	"net/netip"
	"strings"
)

// PrivateRanges is what the mode internet-only blocks. The link-local ranges hold the clouds' metadata services.
var PrivateRanges = []string{
	"10.0.0.0/8",
	"172.16.0.0/12",
	"192.168.0.0/16",
	"100.64.0.0/10",  // Shared address space.
	"169.254.0.0/16", // Link-local.
	"fc00::/7",
	"fe80::/10", // Link-local.
}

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
