package convert

import (
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/network"
)

type sandbox0Network struct {
	CredentialBindings []sandbox0Binding `json:"credentialBindings,omitempty"`
	Egress             sandbox0Egress    `json:"egress"`
	Mode               string            `json:"mode"`
}

type sandbox0Egress struct {
	AllowedCidrs    []string       `json:"allowedCidrs"`
	CredentialRules []sandbox0Rule `json:"credentialRules,omitempty"`
	DeniedCidrs     []string       `json:"deniedCidrs"`
	TrafficRules    []sandbox0Rule `json:"trafficRules,omitempty"`
}

// sandbox0Rule is a traffic rule, which has an action, or a credential rule.
type sandbox0Rule struct {
	Action        string         `json:"action,omitempty"`
	CredentialRef string         `json:"credentialRef,omitempty"`
	Cidrs         []string       `json:"cidrs,omitempty"`
	Domains       []string       `json:"domains,omitempty"`
	Ports         []sandbox0Port `json:"ports,omitempty"`
}

type sandbox0Port struct {
	Port     int    `json:"port"`
	Protocol string `json:"protocol"`
}

type sandbox0Binding struct {
	Ref        string `json:"ref"`
	SourceRef  string `json:"sourceRef"`
	Projection struct {
		Type        string `json:"type"`
		HTTPHeaders struct {
			Headers []sandbox0Header `json:"headers"`
		} `json:"httpHeaders"`
	} `json:"projection"`
}

type sandbox0Header struct {
	Name          string `json:"name"`
	ValueTemplate string `json:"valueTemplate"`
}

func toSandbox0Network(n *apis.Network) *sandbox0Network {
	if n == nil {
		return nil
	}
	// Empty lists must be sent as [], and not as null.
	result := &sandbox0Network{Mode: n.Mode, Egress: sandbox0Egress{
		AllowedCidrs: append([]string{}, n.AllowCidrs...),
		DeniedCidrs:  append([]string{}, n.DenyCidrs...),
	}}
	if n.Mode == apis.NetworkInternetOnly {
		// Sandbox0 has no such mode.
		result.Mode = apis.NetworkAllowAll
		result.Egress.DeniedCidrs = append(result.Egress.DeniedCidrs, network.PrivateRanges...)
	}
	if n.HasDomainRules() {
		result.Egress = toTrafficRules(result.Egress, n)
	}
	for i, credential := range n.Credentials {
		rule := ruleFor(credential.Domain)
		rule.CredentialRef = "credential-" + strconv.Itoa(i+1)
		result.Egress.CredentialRules = append(result.Egress.CredentialRules, rule)
		result.CredentialBindings = append(result.CredentialBindings, toBinding(rule.CredentialRef, credential))
	}
	return result
}

// toTrafficRules moves the address ranges into rules too, since Sandbox0 does not take both forms at once.
func toTrafficRules(ranges sandbox0Egress, n *apis.Network) sandbox0Egress {
	egress := sandbox0Egress{AllowedCidrs: []string{}, DeniedCidrs: []string{}}
	add := func(action string, cidrs, domains []string) {
		if len(cidrs) > 0 {
			egress.TrafficRules = append(egress.TrafficRules, sandbox0Rule{Action: action, Cidrs: cidrs})
		}
		for _, domain := range domains {
			rule := ruleFor(domain)
			rule.Action = action
			egress.TrafficRules = append(egress.TrafficRules, rule)
		}
	}
	add("deny", ranges.DeniedCidrs, n.DenyDomains)
	add("allow", ranges.AllowedCidrs, n.AllowDomains)
	return egress
}

func ruleFor(domain string) sandbox0Rule {
	name, portText, _ := strings.Cut(strings.TrimSpace(domain), ":")
	rule := sandbox0Rule{Domains: []string{name}}
	if port, err := strconv.Atoi(portText); err == nil {
		rule.Ports = []sandbox0Port{{Port: port, Protocol: "tcp"}}
	}
	return rule
}

func toBinding(ref string, credential apis.Credential) sandbox0Binding {
	// There, the name in the braces is the source's key.
	template := network.HeaderValue(credential, []byte("{{"+credential.SecretRef.Key+"}}"))
	binding := sandbox0Binding{Ref: ref, SourceRef: credential.SecretRef.Name}
	binding.Projection.Type = "http_headers"
	binding.Projection.HTTPHeaders.Headers = []sandbox0Header{{Name: credential.Header, ValueTemplate: template}}
	return binding
}
