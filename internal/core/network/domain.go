package network

import (
	"errors"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	httpPort      = 80
	httpsPort     = 443
	maxNameLength = 253
)

// hostName does not let the last label be a number, since some resolvers read such a name as an address.
var hostName = regexp.MustCompile(`^([a-z0-9_][-a-z0-9_]{0,62}\.)*[a-z][-a-z0-9]{0,62}$`)

// Target is where a sandbox wants to connect.
type Target struct {
	// Host is a name in lower case and with no final dot, or an address.
	Host string
	Port uint16
}

// ParseTarget reads "host:port".
func ParseTarget(text string) (Target, error) {
	host, portText, err := net.SplitHostPort(text)
	port, isPort := parsePort(portText)
	if err != nil || !isPort {
		return Target{}, errors.New("the destination must be a host and a port")
	}
	if address, err := netip.ParseAddr(host); err == nil && address.Zone() == "" {
		return Target{Host: address.Unmap().String(), Port: port}, nil
	}
	name, isName := parseName(host)
	if !isName {
		return Target{}, errors.New("the destination's host is neither a domain name nor an address")
	}
	return Target{Host: name, Port: port}, nil
}

func (t Target) String() string { return net.JoinHostPort(t.Host, strconv.Itoa(int(t.Port))) }

// Address returns the target's host, if that is an address.
func (t Target) Address() (netip.Addr, bool) {
	address, err := netip.ParseAddr(t.Host)
	return address, err == nil
}

// HasName reports whether a name, in any spelling, is the target's host.
func (t Target) HasName(name string) bool {
	parsed, _ := parseName(name)
	return parsed == t.Host
}

// asRule returns the shortest entry of allowDomains that admits the target.
func (t Target) asRule() string {
	if t.Port == httpPort || t.Port == httpsPort {
		return t.Host
	}
	return t.String()
}

func parseName(text string) (string, bool) {
	// This comes first, because some letters outside ASCII have a lower case inside it.
	if strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
		return "", false
	}
	name := strings.TrimSuffix(strings.ToLower(text), ".")
	return name, len(name) <= maxNameLength && hostName.MatchString(name)
}

func parsePort(text string) (uint16, bool) {
	port, err := strconv.ParseUint(text, 10, 16)
	return uint16(port), err == nil && port > 0
}

// domain is one entry of a list of domains: a name or "*.suffix", and perhaps a port.
type domain struct {
	name       string
	isWildcard bool
	// port is 0 if the entry names none.
	port uint16
}

// IsDomain reports whether text can be an entry of a list of domains.
func IsDomain(text string) bool {
	_, ok := parseDomain(text)
	return ok
}

func parseDomain(text string) (d domain, ok bool) {
	pattern, port, hasPort := strings.Cut(strings.TrimSpace(text), ":")
	if hasPort {
		if d.port, ok = parsePort(port); !ok {
			return d, false
		}
	}
	pattern, d.isWildcard = strings.CutPrefix(pattern, "*.")
	d.name, ok = parseName(pattern)
	return d, ok
}

// parseDomains leaves out what does not parse, which lint has reported.
func parseDomains(texts []string) []domain {
	var domains []domain
	for _, text := range texts {
		if d, ok := parseDomain(text); ok {
			domains = append(domains, d)
		}
	}
	return domains
}

// hasHost matches a wildcard at any depth, but not the suffix itself.
func (d domain) hasHost(host string) bool {
	if d.isWildcard {
		return strings.HasSuffix(host, "."+d.name)
	}
	return host == d.name
}

func (d domain) ports() []uint16 {
	if d.port == 0 {
		return []uint16{httpPort, httpsPort}
	}
	return []uint16{d.port}
}

func (d domain) allows(t Target) bool { return d.hasHost(t.Host) && slices.Contains(d.ports(), t.Port) }

// denies covers every port if the entry names none.
func (d domain) denies(t Target) bool { return d.hasHost(t.Host) && (d.port == 0 || d.port == t.Port) }

// coversHostsOf reports whether every host of another entry is also one of this one.
func (d domain) coversHostsOf(other domain) bool {
	if other.isWildcard {
		return d.isWildcard && (d.name == other.name || d.hasHost(other.name))
	}
	return d.hasHost(other.name)
}

// overlaps reports whether two entries of allowDomains have a target in common.
func (d domain) overlaps(other domain) bool {
	sharesPort := slices.ContainsFunc(d.ports(), func(port uint16) bool { return slices.Contains(other.ports(), port) })
	return sharesPort && (d.coversHostsOf(other) || other.coversHostsOf(d))
}

// DomainsOverlap reports whether two entries have a host in common, whatever their ports.
func DomainsOverlap(a, b string) bool {
	first, _ := parseDomain(a)
	second, _ := parseDomain(b)
	return first.coversHostsOf(second) || second.coversHostsOf(first)
}
