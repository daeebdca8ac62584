package kubecheck

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/core/finding"
)

const (
	maxNameservers = 3
	maxSearches    = 32
	maxSearchBytes = 2048
)

var (
	portName = format{validation.IsValidPortName,
		"a port's name has up to 15 lower-case letters, digits and '-', and a port's number has no quotes"}
	searchDomain = format{validation.IsDNS1123SubdomainWithUnderscore, dnsSubdomain.advice}
)

func (c *checker) dns(path finding.Path, spec *corev1.PodSpec) {
	config := valueOf(spec.DNSConfig)
	if spec.DNSPolicy == corev1.DNSNone && len(config.Nameservers) == 0 {
		c.refuse(path.Child("dnsPolicy"), "cannot be None without a nameserver", "add one to dnsConfig.nameservers")
	}
	c.dnsConfig(path.Child("dnsConfig"), &config)
	for i, alias := range spec.HostAliases {
		aliasPath := item(path.Child("hostAliases"), i)
		c.ipAddress(aliasPath.Child("ip"), alias.IP)
		for j, name := range alias.Hostnames {
			c.text(item(aliasPath.Child("hostnames"), j), name, dnsSubdomain)
		}
	}
}

func (c *checker) dnsConfig(path finding.Path, config *corev1.PodDNSConfig) {
	c.sizeLimit(path.Child("nameservers"), len(config.Nameservers), maxNameservers, "items")
	for i, address := range config.Nameservers {
		c.ipAddress(item(path.Child("nameservers"), i), address)
	}
	c.sizeLimit(path.Child("searches"), len(config.Searches), maxSearches, "items")
	c.sizeLimit(path.Child("searches"), len(strings.Join(config.Searches, " ")), maxSearchBytes, "bytes")
	for i, domain := range config.Searches {
		if domain != "." {
			c.text(item(path.Child("searches"), i), strings.TrimSuffix(domain, "."), searchDomain)
		}
	}
	for i, option := range config.Options {
		if option.Name == "" {
			c.missing(item(path.Child("options"), i).Child("name"))
		}
	}
}

func (c *checker) ipAddress(path finding.Path, address string) {
	const strict = false // The server still accepts leading zeros.
	if len(validation.IsValidIPForLegacyField(nil, address, strict, nil)) > 0 {
		c.invalid(path, address, "write an IP address, such as 192.0.2.1 or 2001:db8::1")
	}
}

func (c *checker) containerPorts(path finding.Path, ports []corev1.ContainerPort) {
	names := map[string]bool{}
	for i, port := range ports {
		portPath := item(path, i)
		c.portNumber(portPath.Child("containerPort"), port.ContainerPort)
		if port.HostPort != 0 {
			c.portNumber(portPath.Child("hostPort"), port.HostPort)
		}
		if port.Name != "" {
			c.text(portPath.Child("name"), port.Name, portName)
			c.unique(portPath.Child("name"), port.Name, names)
		}
	}
}

func (c *checker) portNumber(path finding.Path, port int32) {
	c.between(path, int64(port), 1, math.MaxUint16)
}

func (c *checker) portNumberOrName(path finding.Path, port intstr.IntOrString) {
	if port.Type == intstr.String {
		c.text(path, port.StrVal, portName)
		return
	}
	c.portNumber(path, port.IntVal)
}

// hostPorts demands that no port of the node is taken twice. Init containers take theirs one at a time.
func (c *checker) hostPorts(path finding.Path, spec *corev1.PodSpec) {
	for i, container := range spec.InitContainers {
		portsPath := item(path.Child("initContainers"), i).Child("ports")
		c.takeHostPorts(portsPath, container.Ports, spec.HostNetwork, map[string]bool{})
	}
	taken := map[string]bool{}
	for i, container := range spec.Containers {
		portsPath := item(path.Child("containers"), i).Child("ports")
		c.takeHostPorts(portsPath, container.Ports, spec.HostNetwork, taken)
		for j, port := range container.Ports {
			if spec.HostNetwork && port.HostPort != 0 && port.HostPort != port.ContainerPort {
				c.refuse(item(portsPath, j).Child("hostPort"), "must equal containerPort when hostNetwork is true",
					fmt.Sprintf("set it to %d, or remove it", port.ContainerPort))
			}
		}
	}
}

func (c *checker) takeHostPorts(path finding.Path, ports []corev1.ContainerPort, onHost bool, taken map[string]bool) {
	for i, port := range ports {
		name, number := "hostPort", port.HostPort
		if onHost && number == 0 {
			name, number = "containerPort", port.ContainerPort
		}
		if number != 0 {
			address := fmt.Sprintf("%s:%d/%s", port.HostIP, number, cmp.Or(port.Protocol, corev1.ProtocolTCP))
			c.unique(item(path, i).Child(name), address, taken)
		}
	}
}
