package convert_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/convert"
)

func TestSandbox0sRulesByDomain(t *testing.T) {
	const binding = `credentialBindings: [{ref: r, sourceRef: s, projection: {type: http_headers,
		httpHeaders: {headers: [{name: H, valueTemplate: "B {{ .t }}"}]}}}]`
	rules := func(mode string, list ...string) string {
		return "mode: " + mode + ", egress: {trafficRules: [" + strings.Join(list, ", ") + "]}"
	}
	credentialRule := func(fields string) string {
		return "mode: allow-all, egress: {credentialRules: [{credentialRef: r, " + fields + "}]}, " + binding
	}
	const allowPort = "{action: allow, domains: [a.test], ports: ["
	const allowA, denyWild = "{action: allow, domains: [a.x.test]}", `{action: deny, domains: ["*.x.test"]}`
	for _, c := range []struct{ source, want, finding string }{
		{
			"mode: block-all, egress: {allowedDomains: [a.test], allowedPorts: [{port: 1, endPort: 2}]}",
			`"block-all","allowDomains":["a.test:1","a.test:2"]`, "",
		},
		{"mode: block-all, egress: {allowedCidrs: [192.0.2.0/24], allowedPorts: [{port: 1}]}", `"block-all"`, "allowedCidrs"},
		{"mode: allow-all, egress: {deniedDomains: [a.test]}", `"allow-all","denyDomains":["a.test"]`, ""},
		{rules("allow-all", allowA, "{action: deny}", denyWild), `"block-all","allowDomains":["a.x.test"]`, ""},
		{rules("block-all", allowA, denyWild), `"block-all","allowDomains":["a.x.test"]`, ""},
		{
			rules("allow-all", allowA, denyWild),
			`"allow-all","allowDomains":["a.x.test"],"denyDomains":["*.x.test"]`, `without the exception "a.x.test"`,
		},
		{rules("block-all", allowPort+"{port: 53, protocol: udp}]}"), `"block-all"`, "ports[0]"},
		{rules("block-all", allowPort+"{port: 1, endPort: 99}]}"), `"block-all"`, "ports[0]"},
		{rules("block-all", "{action: allow, domains: [a.test], appProtocols: [ssh]}"), `"block-all"`, "appProtocols"},
		{
			credentialRule("domains: [a.test], protocol: https"),
			`"allow-all","credentials":[{"domain":"a.test","header":"H","valueTemplate":"B {{ .t }}",` +
				`"secretRef":{"name":"s","key":"t"}}]`,
			"",
		},
		{credentialRule("domains: [a.test], rollout: disabled"), `"allow-all"`, ""},
		{credentialRule("domains: [a.test], protocol: http"), `"allow-all"`, "credentialRules[0]"},
		{credentialRule("domains: [a.test], httpMatch: {methods: [GET]}"), `"allow-all"`, "credentialRules[0]"},
		{credentialRule("name: everywhere"), `"allow-all"`, "credentialRules[0]"},
		{"mode: allow-all, " + binding, `"allow-all"`, "goes to no domain"},
	} {
		templates, findings := importAll(sandbox0Spec("network: {" + c.source + "}"))
		equal(t, jsonOf(templates[0].Network), `{"mode":`+c.want+`}`)
		if got := messages(findings); (got == "") != (c.finding == "") || !strings.Contains(got, c.finding) {
			t.Errorf("%s: got %q, want %q", c.source, got, c.finding)
		}
	}
}

func TestRulesByDomainSurviveTheWayToSandbox0AndBack(t *testing.T) {
	template := catalog.Template{Name: "a", Image: "a:1", Network: &apis.Network{
		Mode:         apis.NetworkBlockAll,
		AllowCidrs:   []string{"192.0.2.0/24"},
		DenyCidrs:    []string{"192.0.2.0/28"},
		AllowDomains: []string{"*.a.test", "b.test:8443"},
		DenyDomains:  []string{"no.a.test"},
		Credentials: []apis.Credential{
			{Domain: "b.test:8443", Header: "H", ValueTemplate: "B {{k}}", SecretRef: apis.SecretRef{Name: "s", Key: "k"}},
		},
	}}
	back, findings := fromTeam(t, "spec: "+jsonOf(convert.ToSandbox0(&template)))
	equal(t, messages(findings), "")
	equal(t, back.Network, template.Network)
}
