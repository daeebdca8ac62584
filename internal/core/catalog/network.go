package catalog

import (
	"net/netip"
	"strings"
)

// PrivateRanges is what InternetOnly blocks: private, shared and link-local ranges, with the clouds' metadata services.
var PrivateRanges = []string{"10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "169.254.0.0/16", "fc00::/7", "fe80::/10"}

// ParseCIDR reads a range, or one address.
func ParseCIDR(text string) (netip.Prefix, bool) {
	text = strings.TrimSpace(text)
	prefix, err := netip.ParsePrefix(text)
	if address, errAddress := netip.ParseAddr(text); errAddress == nil {
		prefix, err = address.Prefix(address.BitLen())
	}
	return prefix.Masked(), err == nil && !prefix.Addr().Is4In6()
}
