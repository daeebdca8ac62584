package network

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
)

func networkOf(t *testing.T, text string) (n apis.Network) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &n); err != nil {
		t.Fatal(err)
	}
	return n
}

func narrowingOf(t *testing.T, allow, deny string) *apis.Narrowing {
	t.Helper()
	if allow+deny == "" {
		return nil
	}
	n, findings := ParseNarrowing(strings.Fields(allow), strings.Fields(deny))
	if findings != nil {
		t.Fatal(findings)
	}
	return &n
}

// isInBlocks is NetworkPolicy's reading of the blocks.
func isInBlocks(blocks []Block, address netip.Addr) bool {
	contains := func(cidr string) bool { return netip.MustParsePrefix(cidr).Contains(address) }
	return slices.ContainsFunc(
		blocks,
		func(b Block) bool { return contains(b.CIDR) && !slices.ContainsFunc(b.Except, contains) },
	)
}

func TestInternetOnlyOnIPv6(t *testing.T) {
	cluster := ClusterRanges(
		[]string{"2600:1f14:aa:bb01::/80", "2600:1f14:aa:bb02::7", "10.0.0.0/24", "fd00::1", "a-name"},
	)
	if !slices.Equal(cluster, []string{"2600:1f14:aa:bb00::/56"}) {
		t.Fatalf("the cluster's ranges are %v", cluster)
	}
	n := apis.Network{Mode: apis.NetworkInternetOnly, DenyCidrs: []string{"198.51.100.0/24"}}
	blocks := Compile(n, nil, append(cluster, "192.0.2.0/24")).Blocks()
	for address, want := range map[string]bool{
		"2001:db8::1":           true,
		"64:ff9b::203.0.113.7":  true,
		"2600:1f14:aa:bbff::9":  false,
		"64:ff9b::10.0.0.1":     false,
		"64:ff9b::169.254.0.1":  false,
		"64:ff9b::198.51.100.1": false,
		"64:ff9b::192.0.2.1":    false,
		"64:ff9b:1::1":          false,
		"2002:a00:1::1":         false,
		"fd00:ec2::1":           false,
		"fec0::1":               false,
		"fe80::1":               false,
		"ff02::1":               false,
		"192.0.2.1":             false,
		"240.0.0.1":             false,
	} {
		if got := isInBlocks(blocks, netip.MustParseAddr(address)); got != want {
			t.Errorf("%s is reached: %t", address, got)
		}
	}
}

func TestWhatTheProxyAllows(t *testing.T) {
	const (
		listed = `{"mode": "block-all", "allowDomains": ["a.test", "*.b.test", " C.Test.:8443"], "denyDomains": ["no.b.test"],
			"allowCidrs": ["10.1.0.0/16", "127.0.0.0/8"], "denyCidrs": ["198.51.100.0/24"]}`
		open   = `{"mode": "allow-all", "denyDomains": ["*.bad.test", "half.test:80"]}`
		public = "203.0.113.7"
	)
	for _, c := range []struct{ network, allowOut, denyOut, target, address, rule string }{
		{listed, "", "", "a.test:443", public, ""},
		{listed, "", "", "A.TEST.:80", public, ""},
		{listed, "", "", "a.test:22", public, "allowDomains"},
		{listed, "", "", "x.a.test:443", public, "allowDomains"},
		{listed, "", "", "x.y.b.test:443", public, ""},
		{listed, "", "", "b.test:443", public, "allowDomains"},
		{listed, "", "", "xb.test:443", public, "allowDomains"},
		{listed, "", "", "no.b.test:443", public, "denyDomains"},
		{listed, "", "", "c.test:8443", public, ""},
		{listed, "", "", "c.test:443", public, "allowDomains"},
		{listed, "", "", "a.test:443", "10.1.2.3", ""},
		{listed, "", "", "a.test:443", "10.2.2.3", "private"},
		{listed, "", "", "a.test:443", "::ffff:10.2.2.3", "private"},
		{listed, "", "", "a.test:443", "169.254.0.1", "private"},
		{listed, "", "", "a.test:443", "127.0.0.1", "private"},
		{listed, "", "", "a.test:443", "0.0.0.0", "private"},
		{listed, "", "", "a.test:443", "198.51.100.1", "denyCidrs"},
		{listed, "", "", "10.1.2.3:22", "10.1.2.3", ""},
		{listed, "", "", "127.0.0.1:8080", "127.0.0.1", "private"},
		{listed, "", "", public + ":443", public, "allowCidrs"},
		{listed, "x.b.test", AllTraffic, "x.b.test:443", public, ""},
		{listed, "x.b.test", AllTraffic, "a.test:443", public, "allowOut"},
		{listed, "*.test", AllTraffic, "z.test:443", public, "allowDomains"},
		{listed, "", public, "a.test:443", public, "denyOut"},
		{open, "", "", "any.test:22", public, ""},
		{open, "", "", "x.bad.test:8443", public, "denyDomains"},
		{open, "", "", "half.test:443", public, ""},
		{open, "", "", "any.test:443", "10.2.2.3", "private"},
		{open, "", "", public + ":443", public, "allowCidrs"},
	} {
		rules := Compile(networkOf(t, c.network), narrowingOf(t, c.allowOut, c.denyOut), nil)
		target, err := ParseTarget(c.target)
		if err == nil {
			err = rules.CheckTarget(target)
		}
		if err == nil {
			err = rules.CheckAddress(target, netip.MustParseAddr(c.address))
		}
		refusal, _ := errors.AsType[*Refusal](err)
		if (err == nil) != (c.rule == "") || err != nil && (refusal == nil || refusal.Rule != c.rule) {
			t.Errorf("%s at %s, narrowed by %q: got %v, want the rule %q", c.target, c.address, c.allowOut, err, c.rule)
		}
	}
}

func TestWhatIsNoTarget(t *testing.T) {
	for _, text := range []string{
		"a.test", "a.test:0", "a.test:65536", ":80", "a..test:80", "2130706433:80", "0x7f.1:80", "a.test\r\n:80",
		"\u212a.test:80", "[fe80::1%eth0]:80", "*.test:80",
	} {
		if target, err := ParseTarget(text); err == nil {
			t.Errorf("%q is read as %v", text, target)
		}
	}
}

func TestANarrowingNeverWidens(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	address := func() netip.Addr {
		first := []byte{10, 169, 192, 203}[random.IntN(4)]
		return netip.AddrFrom4([4]byte{first, byte(random.IntN(4) << 6), 0, byte(random.IntN(2))})
	}
	ranges := func() (cidrs []string) {
		for range random.IntN(3) {
			cidrs = append(cidrs, netip.PrefixFrom(address(), []int{0, 8, 10, 32}[random.IntN(4)]).String())
		}
		return cidrs
	}
	reached := 0
	for range 300 {
		mode := []string{apis.NetworkAllowAll, apis.NetworkInternetOnly, apis.NetworkBlockAll}[random.IntN(3)]
		n := apis.Network{Mode: mode, AllowCidrs: ranges(), DenyCidrs: ranges()}
		narrowing := &apis.Narrowing{AllowCidrs: ranges(), DenyCidrs: ranges()}
		wide, narrow := Compile(n, nil, nil).Blocks(), Compile(n, narrowing, nil).Blocks()
		for range 20 {
			a := address()
			isLeft := !setOf(parseAll(narrowing.DenyCidrs)...).Contains(a) ||
				setOf(parseAll(narrowing.AllowCidrs)...).Contains(a)
			got := isInBlocks(narrow, a)
			if got != (isInBlocks(wide, a) && isLeft) {
				t.Fatalf("%+v narrowed by %+v reaches %s: %t", n, narrowing, a, got)
			}
			if got {
				reached++
			}
		}
	}
	if reached == 0 {
		t.Error("no address was ever reached")
	}
}

func TestDenyingAllTrafficTakesIPv6AndDNSToo(t *testing.T) {
	rules := Compile(apis.Network{Mode: apis.NetworkAllowAll}, narrowingOf(t, "", AllTraffic), nil)
	if len(rules.Blocks()) > 0 || rules.HasDNS() || rules.UsesProxy() {
		t.Errorf("it reaches %v, DNS: %t", rules.Blocks(), rules.HasDNS())
	}
}

func TestARangeIsACIDROrOneAddress(t *testing.T) {
	for text, want := range map[string]string{
		" 192.0.2.7/24 ":   "192.0.2.0/24",
		"192.0.2.7":        "192.0.2.7/32",
		"2001:db8::1":      "2001:db8::1/128",
		"::ffff:192.0.2.7": "",
		"192.0.2.0/33":     "",
		"example.com":      "",
	} {
		got := ""
		if prefix, ok := ParseCIDR(text); ok {
			got = prefix.String()
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
